import { readFileSync, realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import type { Frame } from '@firstlight/core';
import { FrameMaker, type Layout, pixelFormat, type PixelFormat } from './pixel-formats.js';
import { badPicture, checkSize, unreadable } from './refusal.js';

/** sysfs gives only the depth. These are the orders of nearly all drivers, DRM's among them. */
const USUAL_FORMATS = new Map([
  [16, 'rgb565le'],
  [24, 'bgr24'],
  [32, 'bgr0'],
]);

type View = Layout & { readonly offsetBytes: number };

function withoutLinks(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/** The visible part of /dev/fbN. Its geometry is read each time, since programs flip pages and change modes. */
export class Framebuffer {
  private readonly maker = new FrameMaker();
  private fresh = Buffer.alloc(0);
  private last = Buffer.alloc(0);
  private lastWidth = 0;

  private constructor(
    private readonly file: string,
    private readonly root: string,
    private readonly format: PixelFormat | undefined,
  ) {}

  /** Undefined if `file` is no framebuffer's name, nor a link to one. `root` stands for "/". */
  static at(file: string, format?: PixelFormat, root = '/'): Framebuffer | undefined {
    const device = `/${relative(withoutLinks(root), withoutLinks(join(root, resolve(file))))}`;
    return /^\/dev\/fb\d+$/.test(device) ? new Framebuffer(device, root, format) : undefined;
  }

  /** Undefined if it is as at the last call, which costs one read and one comparison. */
  async changedFrame(): Promise<Frame | undefined> {
    const view = await this.read();
    if (view.width === this.lastWidth && this.fresh.equals(this.last)) return undefined;
    [this.fresh, this.last, this.lastWidth] = [this.last, this.fresh, view.width];
    return this.maker.frameOf(this.last, view);
  }

  private async read(): Promise<View> {
    const { file } = this;
    const fail = (cause: unknown): never => {
      throw unreadable(
        file,
        cause,
        'ls -l /dev/fb* shows the framebuffers, and the group that may read them.',
      );
    };
    const handle = await open(join(this.root, file)).catch(fail);
    try {
      const view = this.view();
      const length = (view.height - 1) * view.strideBytes + view.width * view.format.bytes;
      if (this.fresh.length !== length) this.fresh = Buffer.alloc(length);
      const { bytesRead } = await handle.read(this.fresh, 0, length, view.offsetBytes).catch(fail);
      if (bytesRead < length) throw badPicture(file, `gave ${bytesRead} of the ${length} bytes of a frame`);
      return view;
    } finally {
      await handle.close();
    }
  }

  private view(): View {
    const { file } = this;
    const [fullWidth = 0, fullHeight = 0] = this.numbers('virtual_size');
    const [bits = 0] = this.numbers('bits_per_pixel');
    if (fullWidth * fullHeight * bits === 0)
      throw badPicture(file, 'has no size or no depth in /sys/class/graphics');
    const format = this.formatFor(bits);
    const strideBytes = this.numbers('stride')[0] || fullWidth * format.bytes;
    const [left = 0, top = 0] = this.numbers('pan');
    // "mode" is empty unless it was set through sysfs. Of several "modes", nothing says which is in use.
    const modes = [...(this.attribute('mode') || this.attribute('modes')).matchAll(/(\d+)x(\d+)/g)];
    const [, width = fullWidth, height = fullHeight] = modes.length === 1 ? (modes[0] ?? []).map(Number) : [];
    const size = { width: Math.min(width, fullWidth - left), height: Math.min(height, fullHeight - top) };
    if (size.width < 1 || size.height < 1) throw badPicture(file, 'has no visible part');
    checkSize(file, size);
    return { ...size, format, strideBytes, offsetBytes: top * strideBytes + left * format.bytes };
  }

  private formatFor(bits: number): PixelFormat {
    const usual = USUAL_FORMATS.get(bits);
    const format = this.format ?? (usual === undefined ? undefined : pixelFormat(usual));
    if (format && format.bytes * 8 === bits) return format;
    const why = format ? `and ${format.name} has ${format.bytes * 8}` : 'and only 16, 24 and 32 are known';
    throw badPicture(this.file, `has ${bits} bits a pixel, ${why}`, 'fbset -depth sets another depth.');
  }

  private numbers(name: string): number[] {
    return (this.attribute(name).match(/\d+/g) ?? []).map(Number);
  }

  private attribute(name: string): string {
    try {
      return readFileSync(join(this.root, '/sys/class/graphics', basename(this.file), name), 'latin1').trim();
    } catch {
      return '';
    }
  }
}
