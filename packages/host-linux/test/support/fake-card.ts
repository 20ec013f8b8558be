import { errno } from './fake-machine.js';

const [EINVAL, EACCES, EBUSY, ENOENT] = [22, 13, 16, 2];
const DPI = 17;
const [FIRST_CONNECTOR, FIRST_ENCODER, FIRST_CRTC] = [10, 20, 30];
const MODE_BYTES = 68;

export const CONSOLE = 50;
export const COMPOSITOR = 60;

/**
 * The mode-setting calls of a display device whose connectors DPI-1, DPI-2 and so on all offer 640x480. It keeps
 * their files in sysfs up to date, and shows its console when its last user closes it.
 */
export class FakeCard {
  isOpenByUs = false;
  /** "us", "compositor", or undefined. */
  master;
  /** Every mode set of ours, as "start" or "stop". */
  calls = [];
  #machine;
  #options;
  #outputs;
  #buffers = [];
  #framebuffers = new Set([CONSOLE, COMPOSITOR]);
  #nextFramebuffer = 100;

  /** With `keepsRunning`, the controller sends black when its picture is taken away. */
  constructor(machine, { connectors = 1, crtcs = 1, hasConsole = true, keepsRunning = false } = {}) {
    this.#machine = machine;
    this.#options = { crtcs, hasConsole, keepsRunning };
    this.#outputs = Array.from({ length: connectors }, () => ({ crtc: 0, picture: 0 }));
    const files = this.#outputs.map((_, index) => [
      `DPI-${index + 1}`,
      { modes: index === 0 ? '640x480' : '' },
    ]);
    machine.card(
      0,
      machine.device('platform', '500.display', { node: '/display@500' }),
      Object.fromEntries(files),
    );
    this.set(0, 0);
    this.#restoreConsole();
  }

  /** The framebuffer that DPI-1 shows, or 0. */
  get picture() {
    return this.#outputs[0].picture;
  }

  /** A picture of 0 stops the output, unless it is given a timing generator all the same. */
  set(index, picture, { crtc = picture && FIRST_CRTC, isBlanked = false } = {}) {
    this.#outputs[index] = { crtc, picture };
    this.#machine.putAll(`/sys/class/drm/card0-DPI-${index + 1}`, {
      enabled: crtc ? 'enabled\n' : 'disabled\n',
      dpms: crtc && !isBlanked ? 'On\n' : 'Off\n',
    });
  }

  startCompositor() {
    if (this.master) throw new Error('The display device has a master');
    this.master = 'compositor';
    this.set(0, COMPOSITOR);
  }

  endCompositor() {
    this.master = undefined;
    this.set(0, 0, { crtc: this.#options.keepsRunning ? FIRST_CRTC : 0 });
    if (!this.isOpenByUs) this.#restoreConsole();
  }

  closeOurs() {
    this.isOpenByUs = false;
    if (!this.master) this.#restoreConsole();
  }

  addressOf = (buffer) => BigInt(this.#buffers.push(buffer));
  writeMapped = () => undefined;

  ioctl = (_fd, request, data) => {
    this.isOpenByUs = true;
    const get = (offset) => data.readUInt32LE(offset);
    const put = (offset, value) => void data.writeUInt32LE(value, offset);
    const pointee = (offset) => this.#buffers[get(offset) - 1];
    const list = (offset, countOffset, first, count) => {
      for (let index = 0; index < count; index++) pointee(offset)?.writeUInt32LE(first + index, index * 4);
      put(countOffset, count);
    };
    const putMode = (buffer, offset) => {
      buffer.writeUInt32LE(25175, offset);
      buffer.writeUInt16LE(640, offset + 4);
      buffer.writeUInt16LE(480, offset + 14);
    };
    switch (request & 0xff) {
      case 0x1e:
        if (this.master === 'compositor') throw errno(EBUSY);
        return void (this.master = 'us');
      case 0x1f:
        if (this.master !== 'us') throw errno(EINVAL);
        return void (this.master = undefined);
      case 0x11:
        throw errno(this.master === 'us' ? EINVAL : EACCES);
      case 0xa0:
        list(8, 36, FIRST_CRTC, this.#options.crtcs);
        return list(16, 40, FIRST_CONNECTOR, this.#outputs.length);
      case 0xa7: {
        const index = get(48) - FIRST_CONNECTOR;
        list(0, 40, FIRST_ENCODER + index, 1);
        putMode(pointee(8) ?? Buffer.alloc(MODE_BYTES), 0);
        put(32, 1);
        put(44, this.#outputs[index].crtc && FIRST_ENCODER + index);
        put(52, DPI);
        return put(56, index + 1);
      }
      case 0xa6:
        put(8, this.#outputs[get(0) - FIRST_ENCODER].crtc);
        return put(12, 0xff);
      case 0xa1:
        putMode(data, 36);
        return put(16, this.#outputs.find(({ crtc }) => crtc === get(12))?.picture ?? 0);
      case 0xa2:
        if (this.master !== 'us') throw errno(EACCES);
        if (get(16) && !this.#framebuffers.has(get(16))) throw errno(ENOENT);
        this.calls.push(get(16) ? 'start' : 'stop');
        return this.set(0, get(16), { crtc: get(16) && get(12) });
      case 0xb2:
        return put(20, get(4) * 4);
      case 0xae:
        this.#framebuffers.add(++this.#nextFramebuffer);
        return put(0, this.#nextFramebuffer);
      case 0xaf:
        this.#framebuffers.delete(get(0));
        return this.picture === get(0) ? this.set(0, 0) : undefined;
      default:
        return undefined;
    }
  };

  #restoreConsole() {
    if (this.#options.hasConsole) this.set(0, CONSOLE);
  }
}
