# Only other kernels call this one: see _columns.pxd.
