"""What scripts/study.py needs: the definitions in runs/, and one report for each study."""
