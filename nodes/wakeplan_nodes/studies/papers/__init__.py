"""One study for each paper.

Each module or package here exports a `STUDY`, and is named as that study is. A module whose name
starts with an underscore is not a study.
"""
