"""Small files that would take minutes and gigabytes if they were written out."""

import pytest

from bikeenv import InputError
from bikeenv.inputs.yaml_json import MAX_DEPTH, read_document


def nested(depth, inner="1"):
    return "[" * depth + inner + "]" * depth


CHAIN = "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} {nested(25, f'*a{i}')}\n" for i in range(60))
ALIASES = f"b: [{', '.join(['*a'] * 50_000)}]"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("deep.json", f'{{"a": {nested(700)}}}', "nested more than 32 deep"),
        ("chain.yaml", CHAIN, "line 3: a2: is nested more than 32 deep"),
        ("text.yaml", f"a: &a {'x' * 200_000}\n{ALIASES}", "aliases repeat over"),
        ("key.yaml", f"a: &a {{? {'x' * 200_000} : 1}}\n{ALIASES}", "aliases repeat over"),
    ],
    ids=["json", "anchors", "text", "key"],
)
def test_a_file_past_a_limit_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_document(tmp_path / name)


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_json_and_yaml_have_the_same_greatest_depth(tmp_path, name):
    (path := tmp_path / name).write_text(f'{{"a": {nested(MAX_DEPTH - 1)}}}')
    assert str(read_document(path).data["a"]) == nested(MAX_DEPTH - 1)
    path.write_text(f'{{"a": {nested(MAX_DEPTH)}}}')
    with pytest.raises(InputError, match="nested"):
        read_document(path)
