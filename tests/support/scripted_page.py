"""A page without a browser: it follows the Bokeh document over the websocket, and sends events."""

import asyncio
import html
import itertools
import json
import re
from urllib.parse import quote

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


class ScriptedPage:
    def __init__(self, url):
        self.url = url
        # The attributes of each model by its id, with `id` and `kind` among them.
        self.models = {}
        self.frames = 0
        # How many frames had come when the settings last changed.
        self._frames_before = 0
        self._gestures = self._moves = 0
        self._boards = {}
        self._ids = itertools.count()
        self._news = asyncio.Event()

    async def open(self, query="", origin=None, kept=None):
        """With another page's `kept`, this is that page after a reload."""
        page = await AsyncHTTPClient().fetch(f"{self.url}?{query}", request_timeout=120)
        request = HTTPRequest(
            f"ws{self.url[4:]}ws", headers={"Origin": origin or self.url[:-1]}, request_timeout=120
        )
        session = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        self._socket = await websocket_connect(
            request, subprotocols=["bokeh", session], max_message_size=2**28
        )
        await self._read()
        self._write("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._read()):
            pass
        self._learn(reply["doc"]["roots"])
        self._event("document_ready", {})
        self._listener = asyncio.create_task(self._listen())
        self._paint()
        navigation = "reload" if kept else "navigate"
        self._gesture("arrive", address=self.url, navigation=navigation, kept=kept, theme="light")
        return self

    def components(self, class_name):
        return [model for model in self.models.values() if model.get("class_name") == class_name]

    def data(self, component):
        return self.models[component["data"]["id"]]

    def of_class(self, css_class):
        """The newest model that has this CSS class."""
        return next(
            m for m in reversed(self.models.values()) if css_class in m.get("css_classes", ())
        )

    def markup(self, model):
        """That of a stock pane, which Panel escapes once more, or of a `LiveText`."""
        if model.get("class_name") == "LiveText":
            return self.data(model).get("object", "")
        return html.unescape(str(model.get("text", ""))) if "HTML" in model["kind"] else ""

    def text(self, css_class):
        return self.markup(self.of_class(css_class))

    def words(self, pattern):
        """What the pattern's group finds in all markup that the page has had."""
        texts = map(self.markup, self.models.values())
        return [html.unescape(found) for text in texts for found in re.findall(pattern, text)]

    @property
    def browser(self):
        return self.data(self._browser)

    @property
    def token(self):
        return json.loads(self.browser["kept"])["token"]

    @property
    def files(self):
        return self.words(r'class="name" title="(.*?)"')

    @property
    def warnings(self):
        return self.words(r'role="alert">(.*?)</p>')

    def move(self, slider, text):
        self._moves, self._moved = self._moves + 1, slider
        self.tell(slider, {"text": text, "dragging": True, "serial": self._moves})

    def release(self):
        self._gesture("pointerup")

    def tell(self, component, message):
        self._event("data_event", {"model": {"id": component["id"]}, "data": _encoded(message)})

    async def until(self, condition, timeout_s=180):
        async with asyncio.timeout(timeout_s):
            while not condition():
                self._news.clear()
                await self._news.wait()
        return self

    async def drawn(self):
        """Until the last move is heard, and a frame has come since the settings changed."""

        def heard():
            return self.data(self._moved).get("heard", 0) >= self._moves

        await self.until(lambda: heard() and (self.frames > self._frames_before or self.ended))

    @property
    def ended(self):
        return self.browser.get("phase", "running") != "running"

    async def answered(self):
        self.release()
        return await self.until(lambda: self.browser.get("heard", 0) >= self._gestures)

    async def settled(self):
        await self.answered()
        return await self.until(lambda: self.ended)

    async def upload(self, name, content, label="Add files"):
        address = f"{self.url}upload/{self.token}?name={quote(name, safe='')}"
        answer = await AsyncHTTPClient().fetch(address, method="PUT", body=content)
        self.hand_in(answer.body.decode(), label)

    def hand_in(self, key, label="Add files"):
        uploaders = reversed(self.components("Uploader"))
        uploader = next(one for one in uploaders if self.data(one)["label"] == label)
        self.tell(uploader, {"key": key})
        self.tell(uploader, {"done": True})

    def close(self, politely=True):
        if politely:
            self.tell(self._browser, {"event": "leave"})
        self._listener.cancel()
        self._socket.close()

    def _gesture(self, event, **details):
        self._gestures += 1
        self.tell(self._browser, {"event": event, "serial": self._gestures, **details})

    def _event(self, name, values):
        entries = {"type": "map", "entries": list(values.items())}
        event = {"type": "event", "name": name, "values": entries}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._write("PATCH-DOC", {"events": [sent]})

    def _write(self, kind, content):
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self):
        parts = [await self._socket.read_message() for _ in range(3)]
        if None in parts:
            raise ConnectionError("the server closed the websocket")
        for _ in range(2 * json.loads(parts[0]).get("num_buffers", 0)):
            await self._socket.read_message()
        return json.loads(parts[2])

    async def _listen(self):
        while True:
            for event in (await self._read()).get("events", ()):
                if event["kind"] == "ModelChanged" and event["model"]["id"] in self.models:
                    self._learn(event["new"])
                    self.models[event["model"]["id"]][event["attr"]] = event["new"]
                    if event["attr"] == "query":
                        self._frames_before = self.frames
            self._paint()
            self._news.set()

    def _learn(self, value):
        if isinstance(value, dict) and value.get("type") == "object" and "id" in value:
            model = {**value.get("attributes", {}), "id": value["id"], "kind": value["name"]}
            self.models[value["id"]] = model
            if model.get("class_name") == "Browser":
                self._browser = model
            elif model.get("class_name") == "Receipt":
                self._boards[model["id"]] = None
        if isinstance(value, dict | list):
            for part in value.values() if isinstance(value, dict) else value:
                self._learn(part)

    def _paint(self):
        """Tell each grid of figures that its frame is on the screen."""
        for key, seen in self._boards.items():
            serial = self.data(self.models[key]).get("serial", 0)
            if serial != seen:
                self._boards[key] = serial
                self.frames += 1
                self.tell(self.models[key], {"serial": serial})


def _encoded(message):
    return (
        {"type": "map", "entries": list(message.items())} if isinstance(message, dict) else message
    )
