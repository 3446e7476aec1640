# NOT YET RUN, like the workflow that uses it.
name: Set up
description: Python, the CPU build of torch, the development tools and the system's libraries.
runs:
  using: composite
  steps:
    - uses: actions/setup-python@v5
      with:
        python-version: "3.11"
    - if: runner.os == 'Linux'
      shell: bash
      run: |
        sudo apt-get update -qq
        sudo apt-get install -y -qq xvfb xdotool poppler-utils
        sudo sh scripts/qt_libraries.sh
        # PyPI's Linux build of torch brings several gigabytes of CUDA.
        python -m pip install torch==2.13.0 --index-url https://download.pytorch.org/whl/cpu
    - if: runner.os == 'macOS'
      shell: bash
      run: brew install libomp poppler
    - shell: bash
      run: python -m pip install torch==2.13.0 --editable ".[dev]"
