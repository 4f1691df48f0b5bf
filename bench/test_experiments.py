from bench import experiments


def test_each_experiment_draws_its_picture(tmp_path):
    experiments.main([str(tmp_path)])
    assert {path.stem for path in tmp_path.glob("*.png")} == set(experiments.EXPERIMENTS)
