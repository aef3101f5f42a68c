"""The native matcher is held to RE2. Set `REGEX_SEEDS` for a longer run."""

import ctypes
import os
import random

import numpy as np
import pytest
import re2

from monitor.expressions.regex.automaton import Automaton, full_match
from monitor.expressions.regex.compiler import CACHE_BYTES, compile_pattern
from snapshots.native.kernel import entry
from snapshots.native.layout import Struct, Vector, u8

SEEDS = range(int(os.environ.get("REGEX_SEEDS", "2")))
KELVIN, LONG_S = "\u212a", "\u017f"
QUIET = re2.Options()
QUIET.log_errors = False


@entry
def match_each(automaton: Automaton, text: Vector[u8], ends: Vector[int], answers: Vector[bool]) -> None:
    start = 0
    for index in range(len(ends)):
        answers.append(full_match(automaton, text, start, ends[index]))
        start = ends[index]


def compiled(pattern):
    automaton = Automaton()
    assert compile_pattern(pattern, automaton), pattern
    return automaton


def matches(automaton, texts):
    """The texts lie back to back, so reading past either end of one gives wrong answers."""
    encoded = [text.encode() for text in texts]
    text, ends, answers = Vector[u8](), Vector[int](), Vector[bool]()
    text.assign(np.frombuffer(b"".join(encoded), np.uint8))
    ends.assign(np.cumsum([len(one) for one in encoded]))
    match_each(automaton, text, ends, answers)
    return answers.array().tolist()


def assert_agrees(pattern, automaton, texts):
    """Returns how many of the texts match."""
    reference = re2.compile(pattern.encode(), QUIET)
    answers = matches(automaton, texts)
    for text, answer in zip(texts, answers, strict=True):
        assert answer == bool(reference.fullmatch(text.encode())), (pattern, text)
    return sum(answers)


def reserved_bytes(struct):
    if isinstance(struct, Vector):
        return struct.capacity * ctypes.sizeof(struct.item_type)
    fields = (getattr(struct, name) for name, _ in struct._fields_)
    return sum(reserved_bytes(field) for field in fields if isinstance(field, Struct))


@pytest.mark.parametrize(
    ("pattern", "accepted", "rejected"),
    [
        ("", [""], ["a", "\n"]),
        ("a|", ["a", ""], ["aa"]),
        (".", ["a", "é", "€", "😀", "\0", "\U0010ffff"], ["\n", "", "ab"]),
        ("(?s).", ["\n"], [""]),
        ("[^a]", ["\n", "😀"], ["a"]),
        (r"[^\s\S]|b", ["b"], ["", "a"]),
        ("[]a]", ["]", "a"], ["[]a]"]),
        ("[^]a]", ["b"], ["]"]),
        ("[a-c-e-]", ["b", "-", "e"], ["d"]),
        (r"[\d-z]", ["1", "-", "z"], ["a"]),
        ("[+-[:a:]", ["A", ":", "a"], ["b"]),
        ("[[:alpha]", ["[", ":", "h"], ["b"]),
        ("[[:^alpha:][:upper:]]", ["1", "A", "é"], ["a"]),
        (r"\s", [" ", "\f"], ["\v", "\xa0"]),
        ("[[:space:]]", ["\v"], ["\xa0"]),
        (r"\w\d", ["_1"], ["é1", "a\u0661"]),
        (r"\x41\x{1F600}\101\0\08\1234", ["A😀A\0\08S4"], ["A"]),
        (r"\a\f\n\r\t\v\_\ ", ["\a\f\n\r\t\v_ "], ["afnrtv_ "]),
        (r"\Qa.\E+", ["a.."], ["a.a.", "ab"]),
        (r"\Q(\\E\Q*", ["(\\*"], ["("]),
        (r"a\Q\E*", ["", "aa"], ["a*"]),
        ("a+(?i)?", ["", "aa"], ["A"]),
        ("a{,2}b{02}c{1, 2}d{", ["a{,2}b{02}c{1, 2}d{"], ["abbcd{"]),
        ("a{1234567890}", ["a{1234567890}"], ["a"]),
        ("a{2}b{1,}?c{0,2}d{0}", ["aab", "aabbcc"], ["ab", "aabccc", "aabd"]),
        ("(?U)a+?b*", ["aabb"], ["b"]),
        ("(a*)*b|()+", ["aab", ""], ["a" * 10_000]),
        ("(?P<one>a)(?<two>b)", ["ab"], ["a"]),
        ("a(?i)b|c", ["aB", "C"], ["Ab"]),
        ("(a(?i)b)c", ["aBc"], ["aBC"]),
        ("(?is-m:a(?-i:b).)", ["Ab\n"], ["AB\n"]),
        ("(?i)ks", ["KS", KELVIN + LONG_S], ["kß"]),
        ("[Kk][Ss]", ["Ks"], [KELVIN + "s", "k" + LONG_S]),
        ("a|(?i:a)", ["A"], ["b"]),
        ("(?i)[^k]", ["a"], ["K", KELVIN]),
        (r"(?i)\W", ["é"], [KELVIN, LONG_S]),
        ("(?i)ς𐐀i", ["Σ𐐨I"], ["ς𐐀İ"]),
        (r"\pL\PL\p{Greek}\p{^Greek}\P{^Lu}", ["é1λaÉ"], ["é1λλÉ", "é1λaé"]),
        (r"(?i)\p{Lu}\P{Lu}", ["a1"], ["aa"]),
        (r"\p{Cs}|\x{D800}|\p{Any}a", ["\U0010ffffa"], ["\ud7ff", "\ue000"]),
        ("^a$\n?", ["a"], ["a\n"]),
        ("(?m)^a$\n^$", ["a\n"], ["a"]),
        (r"(?m)a\n\Ab|a\z\n|c", ["c"], ["a\nb", "a\n"]),
        (r".\b.", ["a ", "éa"], ["ab", "é "]),
        (r"\B.?", ["", "é"], ["a"]),
        (r"^*a\b+$?", ["a"], [""]),
    ],
)
def test_tricky_patterns(pattern, accepted, rejected):
    automaton = compiled(pattern)
    assert matches(automaton, accepted + rejected) == [True] * len(accepted) + [False] * len(rejected)
    assert_agrees(pattern, automaton, accepted + rejected)


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"[^@ ]+@[^@ ]+\.[A-Za-z]{2,}", "ada@example.org"),
        (r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", "123E4567-e89b-12d3-a456-426614174000"),
        (r"^\d{4}-(0[1-9]|1[0-2])-\d\d$", "2024-02-29"),
        (r"((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)", "192.0.2.255"),
        (r"(?i)https?://[\w.-]+(:\d+)?(/\S*)?", "HTTPS://example.org/a?b"),
        (r"[A-Z]{2}\d{2}[A-Z0-9]{11,30}", "DE89370400440532013000"),
        (r"\p{Lu}[\pL\pM' -]{0,99}", "Émilie du Châtelet"),
        (r"(?is).*\b(yes|ok|thanks)\b.*", "well,\nOK then"),
        (r".{1,1000}", "é" * 1000),
    ],
    ids=lambda value: value[:20],
)
def test_everyday_patterns_are_taken_on(pattern, text):
    assert matches(compiled(pattern), [text, ""]) == [True, False]


@pytest.mark.parametrize(
    "pattern",
    [
        r"a\C",
        "[Kk]|x",
        "ax|a(?:[Ss])",
        "(abcdefghijkl){1000}",
        "(" * 500 + "a" + ")" * 500,
        "a" + "*(?i)" * 500,
        "".join(rf"[\pL{chr(0x2600 + offset)}]" for offset in range(20)),
    ],
    ids=lambda pattern: pattern[:20],
)
def test_a_declined_pattern_leaves_the_automaton_empty(pattern):
    re2.compile(pattern)
    automaton = Automaton()
    assert not compile_pattern(pattern, automaton)
    assert not any(bytes(automaton))


@pytest.mark.parametrize("pattern", [r"\pL", r"(?i)[^\p{Ll}\d]", r"(?i)[à-\x{24f}]", r"\p{Han}|\p{Co}"])
def test_classes_agree_across_unicode(pattern):
    points = [*range(0x3000), *range(0x3000, 0xD800, 101), *range(0xE000, 0x110000, 101)]
    assert assert_agrees(pattern, compiled(pattern), [chr(point) for point in points]) > 0


LETTERS = f"aaabbAkKsS{KELVIN}{LONG_S}éÉλΣς€😀𐐀𐐨1_ \n\n-]"
NAMED_CLASSES = [r"\d", r"\D", r"\w", r"\W", r"\s", r"\S", r"\pL", r"\PL", r"\p{Lu}", r"\p{^Greek}"]
RANGES = ["a-c", "A-Z", "j-t", "à-ÿ", r"\x00-\x{212a}"]
CLASS_ITEMS = [*"abAkKsSéΣ😀-^[", *NAMED_CLASSES, *RANGES, r"\n", r"\]", "[:alpha:]", "[:^lower:]"]
ASSERTIONS = ["^", "$", r"\A", r"\z", r"\b", r"\B"]
ATOMS = [*LETTERS, *"...", *NAMED_CLASSES, *ASSERTIONS, r"\x61", r"\141", r"\Qa\E", "[Aa]", "[Kk]", "[sS]"]
FLAGS = ["(?i)", "(?s)", "(?m)", "(?U)", "(?-i)", "(?im-s)"]
OPENINGS = ["(", "(?:", "(?:", "(?i:", "(?-i:", "(?sm:", "(?P<name>"]
REPEATS = ["*", "+", "?", "*?", "+?", "??", "{0}", "{1}", "{2}", "{0,2}", "{1,3}?", "{2,}"]
SOUP = [
    *r"\\\\[[]]()(){}{}**+??||^$.--,,::0127abdiknpswxABEKLPQSz<>é",
    *"\n😀",
    *["(?", "(?i)", "(?:", "[:", ":]", "[^", "[:word:]", r"\Q", r"\E", r"\x{", r"\p{", "{1", "{1,", r"\b"],
]


def grammar_pattern(rng, depth=2):
    def piece():
        roll = rng.random()
        if roll < 0.08:
            return rng.choice(FLAGS)
        if roll < 0.3 and depth > 0:
            atom = f"{rng.choice(OPENINGS)}{grammar_pattern(rng, depth - 1)})"
        elif roll < 0.45:
            atom = f"[{rng.choice(['', '', '^'])}{''.join(rng.choices(CLASS_ITEMS, k=rng.randint(1, 3)))}]"
        else:
            atom = rng.choice(ATOMS)
        return atom + (rng.choice(REPEATS) if rng.random() < 0.35 else "")

    # RE2 rewrites branches that share a prefix, so some must.
    prefix = piece() if rng.random() < 0.3 else ""
    lengths = rng.choices([0, 1, 1, 2, 3], k=rng.randint(1, 3))
    return "|".join(prefix + "".join(piece() for _ in range(length)) for length in lengths)


def soup_pattern(rng):
    return "".join(rng.choices(SOUP, k=rng.randint(1, 9)))


def random_texts(rng, pattern):
    """Short texts, and parts of the pattern's own text, since those match most often."""
    texts = [pattern, *LETTERS]
    texts += ("".join(rng.choices(LETTERS, k=rng.randint(0, 4))) for _ in range(30))
    texts += ("".join(rng.choices(pattern + "\n", k=rng.randint(1, 3))) for _ in range(15))
    texts += ("".join(letter for letter in pattern if rng.random() < 0.6) for _ in range(15))
    return texts


@pytest.mark.parametrize("generate", [grammar_pattern, soup_pattern])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_patterns_agree_with_re2(generate, seed):
    rng = random.Random(seed)
    taken_on = matched = 0
    for _ in range(250):
        pattern, automaton = generate(rng), Automaton()
        try:
            re2.compile(pattern.encode(), QUIET)
        except re2.error:
            continue
        if compile_pattern(pattern, automaton):
            if rng.random() < 0.3:
                automaton.most_states = rng.randint(1, 3)
            taken_on += 1
            matched += assert_agrees(pattern, automaton, random_texts(rng, pattern))
    assert taken_on > 50
    assert matched > 50


@pytest.mark.parametrize("pattern", [".*a.{20}", r".*\Ba[\pL ]{300}"])
def test_a_pattern_with_millions_of_states_stays_right_in_bounded_memory(pattern):
    rng = random.Random(0)
    texts = ["".join(rng.choices("aabé ", k=1000)) for _ in range(50)]
    automaton = compiled(pattern)
    before = reserved_bytes(automaton)
    assert 0 < assert_agrees(pattern, automaton, texts) < len(texts)
    assert CACHE_BYTES / 2 < reserved_bytes(automaton) - before < 2 * CACHE_BYTES


def test_automata_survive_the_growth_of_their_vector():
    automata = Vector[Automaton]()
    for count in range(20):
        assert compile_pattern(f"a{{{count}}}", automata.push())
        assert matches(automata[0], ["", "a"]) == [True, False]
    assert [matches(automaton, ["a" * 7])[0] for automaton in automata] == [count == 7 for count in range(20)]
