"""`wpjax sweep`: one study, over many values of the spec's numbers."""
