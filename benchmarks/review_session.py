"""A session under load: 32 guests on loopback, each sending a pose 30 times a second.

The host is the real command with the real T1. A pose is a headset's: a head, two hands and a
pointer, all moving. Each guest also adds a marker once a second, and every guest must hear of
every marker. The guests share one process and do not draw.

An edit's latency is from its being sent until its author hears that it is applied, by when it has
also been posted to everyone else. Right beside each, the same bytes go to a bare WebSocket echo
server, without TLS, in a process of its own: so both meet the same load on the machine.
Bytes are those of the messages, without the 30 or so that WebSocket and TLS add to each.
"""

import asyncio
import multiprocessing
import signal
import sys
from contextlib import closing
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import psutil
from msgspec import msgpack
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

from benchmarks.common import real_data
from tests.app.command import start
from voxglow.net.client import dial
from voxglow.net.document import Change, Patch
from voxglow.net.guest import Guest
from voxglow.net.line import Parting
from voxglow.net.links import parse_link
from voxglow.net.mirror import arrive
from voxglow.net.parcels import pack
from voxglow.net.poses import Pose, encode_pose
from voxglow.net.protocol import TO_GUEST, WELCOME, Applied, Posed, Poses, Propose

GUESTS, POSES_PER_S, SECONDS = 32, 30, 20


class Load:
    """One guest."""

    def __init__(self, line, person, echo):
        self.line, self.person, self.echo = line, person, echo
        self.sent_s, self.edit_ms, self.echo_ms, self.heard = {}, [], [], []
        self.bytes_up = self.bytes_down = self.poses = 0

    async def listen(self):
        while len(self.heard) < GUESTS * SECONDS:
            data = await self.line.receive()
            self.bytes_down += len(data)
            message = TO_GUEST.decode(data)
            if isinstance(message, Poses):
                self.poses += len(message.poses)
            elif isinstance(message, Applied):
                self.heard.append((message.author, message.number))
                if message.author == self.person:
                    self.edit_ms.append(1000 * (perf_counter() - self.sent_s[message.number]))

    async def speak(self, poses, start_s):
        rng = np.random.default_rng(self.person)
        start_s, turn = start_s + rng.random() / POSES_PER_S, rng.integers(POSES_PER_S)
        async with asyncio.TaskGroup() as echoes:
            for tick in range(POSES_PER_S * SECONDS):
                await asyncio.sleep(start_s + tick / POSES_PER_S - perf_counter())
                self.post(Posed(poses[tick % len(poses)]))
                if tick % POSES_PER_S == turn:
                    number, marker = len(self.sent_s) + 1, {"point_mm": rng.random(3).tolist()}
                    change = Change(f"markers.g{self.person}-{number}", marker, adds=True)
                    self.sent_s[number] = perf_counter()
                    echoes.create_task(self.bounce(self.post(Propose(number, Patch((change,))))))

    def post(self, message):
        self.line.post(data := msgpack.encode(message))
        self.bytes_up += len(data)
        return data

    async def bounce(self, data):
        start_s = perf_counter()
        await self.echo.send(data)
        await self.echo.recv()
        self.echo_ms.append(1000 * (perf_counter() - start_s))


async def meet(link, echo_port):
    guests, poses = [], []
    for _ in range(GUESTS):
        line = await dial(parse_link(link, "review"))
        person = WELCOME.decode(await line.receive()).person
        echo = await connect(f"ws://127.0.0.1:{echo_port}", compression=None, proxy=None)
        guests.append(Load(line, person, echo))
    for step in range(POSES_PER_S):
        place = np.eye(4)
        place[:3, 3] = step
        poses.append(encode_pose(Pose(place, [place, place], (place[:3, 3], place[:3, 0]))))
    start_s = perf_counter() + 0.5
    listeners = [asyncio.create_task(guest.listen()) for guest in guests]
    await asyncio.gather(*(guest.speak(poses, start_s) for guest in guests))
    await asyncio.wait(listeners, timeout=30)
    for guest in guests:
        await guest.line.part(Parting.DONE)
        await guest.echo.close()
    return guests


def echo_server(pipe):
    async def repeat(connection):
        async for data in connection:
            await connection.send(data)

    async def run():
        async with serve(repeat, "127.0.0.1", 0, compression=None) as server:
            pipe.send(server.sockets[0].getsockname()[1])
            await asyncio.Future()

    asyncio.run(run())


def main():
    ours, theirs = multiprocessing.Pipe()
    echo = multiprocessing.Process(target=echo_server, args=[theirs], daemon=True)
    echo.start()
    with TemporaryDirectory() as out:
        host = start("host", real_data("studyforrest") / "T1w.nii.gz", "--headless", "--out", out)
        try:
            link, start_s = host.stdout.readline().strip(), perf_counter()
            with closing(Guest(link, "First")) as first:
                volumes = [source.volume for source in arrive(first).scene.sources.values()]
                joined_s = perf_counter() - start_s
            used_s = sum(psutil.Process(host.pid).cpu_times()[:2])
            guests = asyncio.run(meet(link, ours.recv()))
            used_s = sum(psutil.Process(host.pid).cpu_times()[:2]) - used_s
            with closing(Guest(link, "Last")) as last:
                kept = len(last.shown().state.markers)
        finally:
            echo.kill()
            host.send_signal(signal.SIGKILL)  # or it would draw a report of all those markers
            host.communicate()

    edits = GUESTS * SECONDS
    lost = edits - min(kept, *(len(set(guest.heard)) for guest in guests))
    ordered = all(guest.heard == guests[0].heard for guest in guests)
    print(f"{GUESTS} guests, {edits} edits: {lost} lost, {'one order' if ordered else 'DISORDER'}")
    edit_ms, echo_ms = (
        np.percentile([ms for guest in guests for ms in getattr(guest, name)], [50, 99])
        for name in ("edit_ms", "echo_ms")
    )
    for name, edit, bare in zip(("median", "99th percentile"), edit_ms, echo_ms, strict=True):
        print(f"{name}: edit {edit:.1f} ms, bare echo {bare:.1f} ms, ratio {edit / bare:.1f}")
    up, down, poses = (
        np.mean([getattr(guest, name) for guest in guests]) / SECONDS
        for name in ("bytes_up", "bytes_down", "poses")
    )
    print(f"A guest sends {up / 1e3:.1f} kB/s and gets {down / 1e3:.1f} kB/s")
    print(f"It hears each pose {poses / GUESTS:.1f} times a second")
    print(f"The host uses {used_s / SECONDS:.0%} of a core")
    raw = sum(volume.voxels.nbytes for volume in volumes)
    sent = sum(len(piece) for volume in volumes for piece in pack(volume))
    print(f"Joining: {sent / 1e6:.1f} MB for {raw / 1e6:.1f} MB of voxels, in {joined_s:.1f} s")
    return lost > 0 or not ordered


if __name__ == "__main__":
    sys.exit(main())
