# Used by the other kernels alone, through the .pxd file.
