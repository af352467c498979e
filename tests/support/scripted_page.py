"""A page without a browser: it speaks the page's protocol over Bokeh's websocket."""

import asyncio
import itertools
import json
import re
from urllib.parse import quote

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


class ScriptedPage:
    def __init__(self, url):
        self.url = url
        self.state, self.frames, self.events = {}, {}, []
        self.sent = self.heard = self.drawn = 0
        self._ids = itertools.count()
        self._news = asyncio.Event()

    async def open(self, query="", origin=None):
        html = (await AsyncHTTPClient().fetch(self.url, request_timeout=120)).body.decode()
        self.token = json.loads(re.search(r'id="site">(.*?)</script>', html)[1])["token"]
        request = HTTPRequest(
            f"ws{self.url[4:]}ws", headers={"Origin": origin or self.url[:-1]}, request_timeout=120
        )
        session = re.search(r'"token":"([^"]+)"', html)[1]
        self._socket = await websocket_connect(
            request, subprotocols=["bokeh", session], max_message_size=2**28
        )
        await self._read()
        self._write("PULL-DOC-REQ", {})
        self._channel = (await self._read())["doc"]["roots"][0]["id"]
        self._event("document_ready", [])
        self._listener = asyncio.create_task(self._listen())
        self.act("arrive", query=query, kept={})
        return self

    def act(self, action, **details):
        self.sent += 1
        self._tell({"action": action, "serial": self.sent, "gesture": self.sent, **details})

    async def until(self, condition, timeout_s=180):
        async with asyncio.timeout(timeout_s):
            while not condition():
                self._news.clear()
                await self._news.wait()
        return self

    async def answered(self):
        return await self.until(lambda: self.heard >= self.sent)

    async def shown(self):
        """Until a result of the last action has been drawn."""
        return await self.until(lambda: self.drawn >= self.sent)

    async def settled(self):
        await self.shown()
        return await self.until(
            lambda: self.state["painted"] and self.state["status"]["phase"] != "running"
        )

    async def upload(self, name, content):
        address = f"{self.url}upload/{self.token}?name={quote(name, safe='')}"
        return (await AsyncHTTPClient().fetch(address, method="PUT", body=content)).body.decode()

    def close(self, politely=True):
        if politely:
            self._tell({"action": "leave"})
        self._listener.cancel()
        self._socket.close()

    @property
    def warnings(self):
        return [
            details["text"] for kind, details in self.events if kind == "toast" and details["bad"]
        ]

    def _tell(self, message):
        self._event("data_event", [["model", {"id": self._channel}], ["data", json.dumps(message)]])

    def _event(self, name, entries):
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        sent = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._write("PATCH-DOC", {"events": [sent]})

    def _write(self, kind, content):
        for part in ({"msgid": str(next(self._ids)), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))

    async def _read(self):
        parts = [await self._socket.read_message() for _ in range(3)]
        if None in parts:
            raise ConnectionError("the server closed the websocket")
        return json.loads(parts[2])

    async def _listen(self):
        while True:
            for event in (await self._read()).get("events", ()):
                if event["kind"] == "MessageSent":
                    self._hear(json.loads(dict(event["msg_data"]["values"]["entries"])["data"]))
            self._news.set()

    def _hear(self, message):
        if "event" in message:
            return self.events.append((message["event"], message["details"]))
        self.state |= message["changes"]
        self.heard, self.drawn = message["serial"], message["drawn"]
        if message["frames"] is not None:
            self.frames |= message["frames"]
            self._tell({"action": "next_frame"})
