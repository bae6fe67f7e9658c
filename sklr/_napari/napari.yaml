name: sklr
display_name: sklr
contributions:
  commands:
    - id: sklr.widget
      title: Denoise
      python_name: sklr._napari.widget:DenoiseWidget
  widgets:
    - command: sklr.widget
      display_name: Denoise
