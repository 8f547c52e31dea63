"""The stated limits on input. Each is checked before the work or the memory that it guards."""

CELLS = 20_000_000
CELLS_IN_3D = 150_000_000  # 512³ and a little more
FEWEST_CELLS_ACROSS = 4
OUTPUT_BYTES = 50e9
FRAMES = 100_000
SERIES_SAMPLES = 10_000_000

CASE_FILE_BYTES = 8_000_000
OUTLINE_FILE_BYTES = 2_000_000
TABLE_FILE_BYTES = 8_000_000
SURFACE_FILE_BYTES = 100_000_000
DXF_ENTITIES = 10_000  # with those in blocks
CROSSINGS = 20_000  # of the lines in a drawing
MASK_PIXELS = 10_000_000
NESTING = 30  # tables and lists inside each other
POINTS = 100_000  # in all polygons, outlines and tables of a case, which keeps a stored case under the file limit
TRIANGLES = 200_000  # in all meshes of a case, for the same reason
SURFACE_TRIANGLES = 100_000  # a file with more is simplified
SHELLS = 2_000  # in one file or mesh
SHAPES = 5_000
NAME_LENGTH = 64
MAGNITUDE = 1e60  # of any number, so that its fourth power is still finite

EXPRESSION_LENGTH = 2_000
EXPRESSION_DEPTH = 100
