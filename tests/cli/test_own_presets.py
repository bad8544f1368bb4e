import yaml

from epfgraph.cli.main import main


def test_a_users_preset_from_before_ours_of_that_name_keeps_working(tmp_path, capsys):
    def model_of(*words):
        assert main(["train", *map(str, words), "--cfg"]) == 0
        return yaml.safe_load(capsys.readouterr().out)["model"]

    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "custom.yaml").write_text("defaults: [naive, _self_]\nname: custom\n")
    theirs = model_of("--config-dir", tmp_path, "model=custom")
    assert (theirs["name"], theirs["kind"]) == ("custom", "naive")
    (tmp_path / "stored.yaml").write_text(yaml.safe_dump({"model": theirs}))
    assert model_of("--config", tmp_path / "stored.yaml") == theirs
    assert model_of("model=custom")["kind"] == "custom"
