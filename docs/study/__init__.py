"""The code behind squeeze-efficiency.md. Run ``python -m docs.study`` in the repository's root.

Each question is a module with ``measure(plan)``, which returns its findings, and
``report(findings)``, which turns them into named tables and figures.
"""
