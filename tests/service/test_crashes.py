from support.crashes import crash


def test_twenty_kills_at_random_moments_lose_and_repeat_nothing(tmp_path):
    happened, wrong = crash(tmp_path, kills=20)
    assert wrong == dict.fromkeys(wrong, 0)
    assert all(happened.values()), happened
