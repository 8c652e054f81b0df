site_name: lzkit
site_description: A pluggable Lempel-Ziv codec framework for Python
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
extra_css: [style.css]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            docstring_section_style: list
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
nav:
  - Start: index.md
  - Use:
      - Choosing a codec: codecs.md
      - The command line: command-line.md
      - Files and streams: files.md
      - Inside a file: inside-a-file.md
      - .Z, TIFF, GIF and PDF: classic.md
      - Zarr, fsspec and Dask: data-stack.md
      - Python API: api.md
  - Extend:
      - Writing a plugin: plugins.md
      - "Tutorial: LZ4": lz4.md
      - A kernel in C: kernels.md
      - Conformance: conformance.md
      - Other languages: other-languages.md
      - Architecture: architecture.md
  - Learn: algorithms.md
  - Other decoders: decoders.md
  - Benchmarks: benchmarks.md
  - Limits: limits.md
  - Platforms: platforms.md
  - Spec:
      - Overview: spec/README.md
      - Container: spec/container.md
      - Phrase table: spec/codecs/phrase-table.md
      - lz78: spec/codecs/lz78.md
      - lzw: spec/codecs/lzw.md
      - lz77: spec/codecs/lz77.md
      - lz77-runs: spec/codecs/lz77-runs.md
      - Classic LZW: spec/codecs/classic.md
      - lzw-unix: spec/codecs/lzw-unix.md
      - lzw-tiff: spec/codecs/lzw-tiff.md
      - lzw-gif: spec/codecs/lzw-gif.md
      - lzw-pdf: spec/codecs/lzw-pdf.md
      - Conformance: spec/conformance.md
      - Generated inputs: spec/inputs.md
      - Vectors: spec/vectors/README.md
