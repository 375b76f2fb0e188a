"""Typing: with the real keyboard in a window, and with one on the screen in a headset."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.screen import Screen, Typing, mark, scope
from voxglow.app.panels.widgets import FILL

MAX_CHARACTERS = 4000

_LOWER = "1234567890", "qwertyuiop", "asdfghjkl-", "zxcvbnm._/"
_SIGNS = "!?#%&*()+=", ",;:'\"<>[]@", "\\~|^$°µ±éè", "åäöüñçøæßà"
_PAGES = _LOWER, tuple(row.upper() for row in _LOWER), _SIGNS
_DIGITS = "789-", "456e", "1230"
_KEY_HEIGHT = 46.0


def text_field(
    name: str, value: str, width: float = FILL, *, empty: str = "", numeric: bool = False
) -> str | None:
    """Returns the new text once it has been entered. `empty` is shown in place of no text."""
    screen, value = Screen.current, paint.printable(value)
    if not screen.on_screen_keyboard:
        return _real_field(name, value, width, empty, numeric)
    full_name = screen.full_name(name)
    rect, clicked = widgets.area(name, width)
    paint.box(rect, theme.HOVERED if imgui.is_item_hovered() else theme.WELL)
    shown = paint.shortened(value or empty, rect.width - 16, from_start=bool(value))
    paint.write(rect.inset(8, 0), shown, theme.TEXT if value else theme.FAINT, 0)
    if clicked:
        screen.typing = Typing(full_name, value, numeric)
    elif (typing := screen.typing) and typing.done and typing.name == full_name:
        screen.typing = None
        return None if typing.text == value else typing.text
    return None


def _real_field(name: str, value: str, width: float, empty: str, numeric: bool) -> str | None:
    memory, key = Screen.current.memory, ("typed", Screen.current.full_name(name))
    imgui.set_next_item_width(widgets.room() if width == FILL else width)
    flags = imgui.InputTextFlags_.auto_select_all if numeric else imgui.InputTextFlags_.elide_left
    changed, typed = imgui.input_text_with_hint(
        widgets.widget_id(name), empty, memory.get(key, value), flags
    )
    mark(name)
    if changed:
        memory[key] = typed[:MAX_CHARACTERS]
    if imgui.is_item_active() or key not in memory:
        return None
    entered: str = memory.pop(key)
    return None if entered == value else entered


def draw_keyboard() -> None:
    """Over everything else, while a field asks for it. Its keys are named `Keyboard/a`."""
    screen = Screen.current
    typing = screen.typing
    if typing is None or typing.done:
        screen.typing = None  # its field has gone
        return
    width, height = imgui.get_io().display_size
    imgui.open_popup("keyboard", imgui.PopupFlags_.no_reopen)
    imgui.set_next_window_pos((width / 2, height), pivot=(0.5, 1))
    imgui.set_next_window_size((min(width, 360 if typing.numeric else 640), 0))
    flags = imgui.WindowFlags_.no_decoration | imgui.WindowFlags_.no_move
    if imgui.begin_popup_modal("keyboard", flags=flags)[0]:
        with scope("Keyboard"):
            _draw_keys(typing)
        if screen.typing is None or typing.done:
            imgui.close_current_popup()
        imgui.end_popup()


def _draw_keys(typing: Typing) -> None:
    widgets.hint(typing.name.removesuffix(" value").replace("/", ": "))
    rect = widgets.space(_KEY_HEIGHT)
    paint.box(rect, theme.WELL)
    with paint.font(theme.TITLE):
        shown = paint.shortened(f"{typing.text}|", rect.width - 20, from_start=True)
        paint.write(rect.inset(10, 0), shown, align=0)
        for row in _DIGITS if typing.numeric else _PAGES[typing.page]:
            width = widgets.share(len(row))
            for character in row:
                if widgets.button(character, width=width, height=_KEY_HEIGHT):
                    _type(typing, character)
                imgui.same_line()
            imgui.new_line()
    keys = {"Point": "."} if typing.numeric else {"Shift": "Aa", "Signs": "?#", "Space": "Space"}
    keys |= {"Clear": "Clear", "Backspace": icons.ICON_FA_DELETE_LEFT}
    width = widgets.share(len(keys))
    for name, label in keys.items():
        if widgets.button(label, width=width, name=name, height=_KEY_HEIGHT):
            _press(typing, name)
        imgui.same_line()
    imgui.new_line()
    width = widgets.share(2)
    if widgets.button("Cancel", width=width, height=_KEY_HEIGHT):
        Screen.current.typing = None
    imgui.same_line()
    typing.done = widgets.button("Enter", width=width, selected=True, height=_KEY_HEIGHT)


def _press(typing: Typing, name: str) -> None:
    if name in ("Shift", "Signs"):
        page = 1 if name == "Shift" else 2
        typing.page = 0 if typing.page == page else page
    elif name in ("Clear", "Backspace"):
        typing.text, typing.fresh = typing.text[:-1] if name == "Backspace" else "", False
    else:
        _type(typing, "." if name == "Point" else " ")


def _type(typing: Typing, character: str) -> None:
    before = "" if typing.numeric and typing.fresh else typing.text
    typing.text, typing.fresh = (before + character)[:MAX_CHARACTERS], False
    typing.page = 0 if typing.page == 1 else typing.page
