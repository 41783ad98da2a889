"""Seeded damage to valid files, for tests that a reader gives a result or a refusal."""

import random

from robot_tracking.errors import InputError

SCRAPS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'#%&*,-.:;<>[]{}|!?\\09e\xb0\xff"),
    *(b"1e999", b"nan", b"\xef\xbb\xbf", b"9" * 5000, b"&a ", b"*a", b"<<: ", b"---\n", b"${"),
]


def edited(data, seed):
    """`data` after a few insertions, cuts and copies."""
    chance = random.Random(seed)
    for _ in range(chance.randint(1, 4)):
        at, other = (chance.randrange(len(data) + 1) for _ in range(2))
        inserted = chance.choice([b"", chance.choice(SCRAPS), data[other : other + 20]])
        data = data[:at] + inserted + data[at + chance.choice([0, 0, 1, 1, 8]) :]
    return data


def results_of_edits(read, file, data, count):
    """What `read` gives for each edit that it accepts. Any error but InputError fails the test."""
    results = []
    for seed in range(count):
        file.write_bytes(edited(data, seed))
        try:
            results.append(read(file))
        except InputError as refusal:
            assert str(refusal).encode()
    assert 0 < len(results) < count, "the edits should be of both kinds"
    return results
