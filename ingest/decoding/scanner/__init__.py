"""Kernels that read JSON lines straight into event columns.

They never report an error. A line that they are not sure of is *refused*, and goes to `objects`.

Each `scan_` function starts at the position `at` of a text and returns the position after what it read,
or `REFUSED`. None passes a newline, and the text ends in a row of them, so none checks for its end.
The text is a private copy: strings are unescaped in place, and new text is put together behind the rest.
"""
