from tests.support.mutations import ROOT, changes


def test_every_mutation_still_applies():
    stale = [c[:2] for c in changes() if c[2] not in (ROOT / "zoo" / c[0]).read_text()]
    assert not stale
