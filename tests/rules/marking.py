"""In these tests' rules, ⟦ and ⟧ mark the text that a message must point at."""


def unmarked(text):
    return text.replace("⟦", "").replace("⟧", "")


def marked(place):
    """The line of a place, with the marks put back."""
    line, start = place.line_text, place.column - 1
    return f"{line[:start]}⟦{line[start : start + place.width]}⟧{line[start + place.width :]}"


def marked_line(text):
    return next(line for line in text.split("\n") if "⟦" in line)
