"""The napari plugin. `running` needs neither napari nor Qt."""
