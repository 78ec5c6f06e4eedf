"""What the variogram workbench holds and computes, with no Qt. Its widgets are in `plugin.desktop`."""
