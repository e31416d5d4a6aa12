"""Errors and doubts carry the arguments that they suggest, so that nobody must parse them."""

import io
import pickle

import pytest

import ipmwidgets as ipm
from ipmwidgets.census.messages import Message, give, message_of
from ipmwidgets.widgets.upload.rewording import reword


def refusal(text):
    with pytest.raises(ipm.DataError) as caught:
        ipm.read_census(io.StringIO(text))
    return caught.value


def test_an_error_keeps_its_text_and_its_suggestions_through_a_pickle():
    error = refusal("size,survived,size_next\n1,0,2")
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == str(error) and 'give conflicts="trust_fate"' in str(copy)
    assert [each.value for each in message_of(copy).suggestions] == ["trust_fate", "drop"]


def test_the_form_rewords_a_suggestion_whatever_its_column_is_called():
    message = Message("If so, ", give("died", 'state {"a"}'), ".")
    text, control = reword(message)
    assert control == "died"
    assert text == 'If so, choose “state {"a"}” under “Died”.'


def test_the_form_does_not_take_a_cell_for_a_suggestion():
    text, control = reword(message_of(refusal("size,size_next\nlog=True,2")))
    assert control == "missing" and '"log=True" is not a number' in text
