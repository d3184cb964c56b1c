# These run the tools of your own environment, so that they agree with .ci/run.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy skdfm
        language: system
        files: ^skdfm/.*\.py$
        pass_filenames: false
      - id: lint-imports
        name: the layers
        entry: lint-imports
        language: system
        files: ^(skdfm/.*\.py|pyproject\.toml)$
        pass_filenames: false
