from sleepreview.reports.metrics_text import percent


def test_only_all_is_a_hundred_percent_and_only_none_is_zero():
    shares = (None, 0.0, 0.001, 0.5, 0.999, 1.0)
    assert [percent(share) for share in shares] == ["–", "0%", "1%", "50%", "99%", "100%"]
