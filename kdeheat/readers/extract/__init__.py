"""From a block of cells to points, with an account of every row that does not become one."""
