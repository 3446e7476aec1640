"""The light and the dark look."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from sleepreview.domain import Kind, Stage
from sleepreview.review import State
from sleepreview.signals import Role

_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False)
class Theme:
    name: str
    window: str
    paper: str
    text: str
    muted: str
    line: str
    grid: str
    accent: str
    on_accent: str
    warning: str
    states: Mapping[State, str]
    roles: Mapping[Role, str]
    kinds: Mapping[Kind, str]
    stages: Mapping[Stage, str]

    def role(self, role: Role) -> str:
        return self.roles.get(role, self.text)


def _paired(keys: tuple[_Key, ...], colours: str) -> dict[_Key, str]:
    return dict(zip(keys, colours.split(), strict=True))


_ROLES = (
    *(Role.EOG, Role.EMG, Role.ECG, Role.LEG, Role.SNORE, Role.NASAL_PRESSURE, Role.AIRFLOW),
    *(Role.THORAX, Role.ABDOMEN, Role.SPO2, Role.PULSE),
)

# The state colours stay apart under red-green colour blindness, and each has a shape as well.
LIGHT = Theme(
    *("light", "#f1f3f6", "#ffffff", "#1a2130", "#5b6575", "#c3cad4", "#e9ecf1"),
    *("#1f5fc4", "#ffffff", "#a34a00"),
    _paired(tuple(State), "#b87400 #00815f #6c7480 #9440b8 #1f5fc4"),
    _paired(
        _ROLES,
        "#1d56a8 #5c4a2e #b3303a #5c4a2e #6b6b2a #0b6e8a #0b6e8a #2c7040 #2c7040 #a3286f #b3303a",
    ),
    _paired(tuple(Kind), "#9440b8 #0b7fa0 #b0601c #7a7a22 #6c7480"),
    _paired(tuple(Stage), "#b87400 #3d8fc4 #1f5fc4 #27327d #4a6a9c #c22f4a #8b94a1"),
)
DARK = Theme(
    *("dark", "#1d222b", "#11151c", "#dde3ec", "#97a2b3", "#3b4453", "#202631"),
    *("#6ca7ff", "#0b1220", "#ffb35c"),
    _paired(tuple(State), "#f5b83d #3fd0a2 #98a1af #d495f2 #6ca7ff"),
    _paired(
        _ROLES,
        "#86b7ff #d3bd92 #f58a8f #d3bd92 #c4c47a #62cbe6 #62cbe6 #86d39a #86d39a #f08ac4 #f58a8f",
    ),
    _paired(tuple(Kind), "#d495f2 #4fc3e3 #f0a05c #c4c46a #98a1af"),
    _paired(tuple(Stage), "#f5b83d #8fd0f5 #6ca7ff #9a95ff #9fb6dc #ff7d92 #7c8696"),
)
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def colour(name: str, alpha: int = 255) -> QColor:
    made = QColor(name)
    made.setAlpha(alpha)
    return made


def current_theme() -> Theme:
    app = QApplication.instance()
    return THEMES.get(app.property("theme") if app else "", LIGHT)


def apply_theme(theme: Theme) -> None:
    app = QApplication.instance()
    if not isinstance(app, QApplication) or app.property("theme") == theme.name:
        return
    if not app.property("theme"):
        app.setStyle("Fusion")
    app.setProperty("theme", theme.name)
    app.setPalette(_palette(theme))
    app.setStyleSheet(_style_sheet(theme))


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    for name, roles in {
        theme.paper: (role.Base, role.ToolTipBase),
        theme.grid: (role.AlternateBase,),
        theme.text: (role.Text, role.WindowText, role.ButtonText, role.ToolTipText),
        theme.muted: (role.PlaceholderText,),
        theme.line: (role.Mid,),
        theme.accent: (role.Highlight, role.Link, role.Accent),
        theme.on_accent: (role.HighlightedText,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(name))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, colour(theme.muted, 150))
    return palette


def _style_sheet(t: Theme) -> str:
    points = QApplication.font().pointSizeF()
    tint = colour(t.warning, 34).name(QColor.NameFormat.HexArgb)
    return f"""
    QLabel[look="title"] {{ font-size: {points * 2:.1f}pt; font-weight: 600; }}
    QLabel[look="figure"] {{ font-size: {points * 1.4:.1f}pt; font-weight: 600; }}
    QLabel[look="heading"] {{ font-weight: 600; }}
    QLabel[look="muted"] {{ color: {t.muted}; }}
    QLabel[look="warning"] {{ color: {t.warning}; font-weight: 600; }}
    QLabel[look="badge"] {{ color: {t.warning}; font-weight: 600; background: {tint};
        border-radius: 4px; padding: 2px 6px; }}
    QFrame[look="notice"] {{ background: {tint}; }}
    QPushButton {{ background: {t.paper}; border: 1px solid {t.line}; border-radius: 4px;
        padding: 4px 10px; }}
    QPushButton:hover, QPushButton:focus {{ border-color: {t.accent}; }}
    QPushButton:focus, QPushButton:pressed {{ background: {t.grid}; }}
    QPushButton:checked {{ border-color: {t.accent}; color: {t.accent}; background: {t.grid}; }}
    QPushButton[look="small"] {{ padding: 2px; }}
    QPushButton[look="primary"]:enabled, QPushButton:default:enabled {{ background: {t.accent};
        color: {t.on_accent}; border-color: {t.accent}; }}
    QPushButton[look="primary"]:focus, QPushButton:default:focus {{ border-color: {t.text}; }}
    QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
    QCheckBox::indicator:unchecked, QListView::indicator:unchecked,
    QRadioButton::indicator:unchecked {{ width: 12px; height: 12px; background: {t.paper};
        border: 1px solid {t.muted}; border-radius: 2px; }}
    QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
    QRadioButton::indicator:checked {{ width: 6px; height: 6px; background: {t.paper};
        border: 4px solid {t.accent}; border-radius: 7px; }}
    QLineEdit {{ border: 1px solid {t.line}; border-radius: 3px; padding: 2px; }}
    QLineEdit:focus {{ border-color: {t.accent}; }}
    QSlider::groove {{ height: 4px; background: {t.line}; border-radius: 2px; }}
    QSlider::handle {{ width: 14px; margin: -5px 0; background: {t.accent}; border-radius: 7px; }}
    QSlider::handle:disabled {{ background: {t.muted}; }}
    QSplitter::handle {{ background: {t.line}; }}
    """
