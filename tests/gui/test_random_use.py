import random

import pytest
from PySide6.QtWidgets import QApplication

from sleepreview.gui.commands import COMMANDS, MENUS
from sleepreview.review import Mode
from sleepreview.review.table import ItemTable

IDS = [
    *(
        command.id
        for menu in ("&Decide", "&Go", "&Queue", "&View")
        for command in MENUS[menu]
        if command
    ),
    *(id_ for id_ in COMMANDS if id_.startswith("stage_")),
    *("reveal", "finish", "reopen", "reopen", "stretch", "history"),
]
IDS = [id_ for id_ in IDS if id_ not in ("theme", "go_to", "pace", "page_on")]


@pytest.mark.parametrize("mode", [Mode.ASSISTED, Mode.SECOND_LOOK])
def test_whatever_is_pressed_the_screen_shows_what_is_stored(user, night_file, mode):
    user.open(night_file, mode)
    rng = random.Random(0)
    for _ in range(150):
        user.answers[:] = [lambda dialog: None] * 2
        view, chance = user.view, rng.random()
        user.look()
        if chance < 0.05:
            user.double_click(rng.uniform(*view.upper))
        elif chance < 0.12 and (item := user.queue.current):
            user.drag(item.onset, rng.uniform(*view.upper))
        elif chance < 0.14:
            user.drag(rng.uniform(*view.upper), rng.uniform(*view.upper))
        elif chance < 0.17:
            user.page.sidebar.threshold.slider.setValue(rng.randint(1, 99))
        else:
            user.window.run(rng.choice(IDS))
        QApplication.processEvents()
        queue, view = user.queue, user.view
        assert queue.items == user.stored.items
        assert queue.table._rows.tobytes() == ItemTable(queue.items)._rows.tobytes()
        assert queue.current is None or queue.current.mark == queue.now(queue.current).mark
        assert queue.current is None or view.start <= queue.current.onset < view.end
    user.answers.clear()
    assert len(user.page.desk._session.state.done) > 3
