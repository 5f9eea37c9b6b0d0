"""The files of flow models: Eclipse keywords, MODFLOW arrays, and the properties that go into them."""
