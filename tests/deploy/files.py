from ruamel.yaml import YAML

from tests.support.paths import ROOT

DEPLOY = ROOT / "deploy"


def documents(name):
    return list(YAML(typ="safe").load_all(DEPLOY / name))


def rules():
    (file,) = documents("prometheus/alerts.yml")
    return {rule["alert"]: rule for group in file["groups"] for rule in group["rules"]}
