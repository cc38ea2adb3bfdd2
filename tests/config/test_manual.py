from groundhum.config.schema import tables


def test_every_setting_is_described():
    keys = [(table.heading, key, field) for table in tables() for key, field in table.keys.items()]
    assert len(keys) > 50
    assert [(heading, key) for heading, key, field in keys if not field.description] == []
