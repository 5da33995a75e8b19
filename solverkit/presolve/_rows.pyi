# Only other kernels call this one: see _rows.pxd.
