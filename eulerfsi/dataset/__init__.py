"""What a result holds, and how it lies in a netCDF file."""
