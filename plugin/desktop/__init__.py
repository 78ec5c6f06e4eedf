"""The variogram workbench and the map tool. None of it loads until one is opened."""
