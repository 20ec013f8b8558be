import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  writeFileSync,
} from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join, relative } from 'node:path';
import type { DtNode } from '@firstlight/core';

/** The folder that holds the device tree of the running system. */
export const SYSTEM_TREE = '/sys/firmware/devicetree/base';

/** The links of sysfs are relative, and go up to its root. */
const TREE_LINK = /\/firmware\/devicetree\/base(\/.+)?$/;

export function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The kernel's files. Paths are absolute as the machine sees them, wherever its root is. */
export class Machine {
  readonly root: string;

  constructor(root = '/') {
    this.root = orUndefined(() => realpathSync(root)) ?? root;
  }

  /** The name under which this process reaches `file`. */
  path(file: string): string {
    return this.root === '/' ? file : this.root + file;
  }

  exists(file: string): boolean {
    return existsSync(this.path(file));
  }

  isWritable(file: string): boolean {
    return orUndefined(() => (accessSync(this.path(file), constants.W_OK), true)) ?? false;
  }

  /** The full paths of a folder's entries; none if it is not there. */
  list(folder: string): string[] {
    const names = orUndefined(() => readdirSync(this.path(folder))) ?? [];
    return names.sort().map((name) => `${folder}/${name}`);
  }

  bytes(file: string): Buffer | undefined {
    return orUndefined(() => readFileSync(this.path(file)));
  }

  text(file: string): string | undefined {
    return this.bytes(file)?.toString().trim();
  }

  number(file: string): number | undefined {
    const text = this.text(file);
    return text !== undefined && /^\d+$/.test(text) ? Number(text) : undefined;
  }

  /** Never creates the file: an attribute that is missing is an error. */
  write(file: string, value: string | number): void {
    const fd = openSync(this.path(file), constants.O_WRONLY | constants.O_TRUNC);
    try {
      writeFileSync(fd, String(value));
    } finally {
      closeSync(fd);
    }
  }

  /** For an attribute whose reading may wait for a lock in the kernel. */
  bytesInThread(file: string): Promise<Buffer | undefined> {
    return readFile(this.path(file)).catch(() => undefined);
  }

  /** For an attribute whose writing may wait for a lock in the kernel. */
  writeInThread(file: string, value: string): Promise<void> {
    return writeFile(this.path(file), value, { flag: constants.O_WRONLY | constants.O_TRUNC });
  }

  /** Where `file` is once all links are followed. */
  resolve(file: string): string | undefined {
    return orUndefined(() => join('/', relative(this.root, realpathSync.native(this.path(file)))));
  }

  /** The path of the device-tree node that the kernel made `device` from. */
  nodePathOf(device: string): string | undefined {
    const match = TREE_LINK.exec(this.#linkTarget(`${device}/of_node`) ?? '');
    return match ? (match[1] ?? '/') : undefined;
  }

  /** The entries of `folder` that were made from `node`, or whose `link` leads to a device that was. */
  devicesOf(node: DtNode, folder: string, link = '.'): string[] {
    return this.list(folder).filter((device) => this.nodePathOf(`${device}/${link}`) === node.path);
  }

  /** The name of the kernel driver that is bound to `device`. */
  driverOf(device: string): string | undefined {
    const driver = this.#linkTarget(`${device}/driver`);
    return driver === undefined ? undefined : basename(driver);
  }

  /** A property as the kernel has it, which after a hand-over is not what the restored tree says. */
  treeCells(nodePath: string, property: string): number[] | undefined {
    const bytes = this.bytes(join(SYSTEM_TREE, nodePath, property));
    return bytes && Array.from({ length: bytes.length >> 2 }, (_, cell) => bytes.readUInt32BE(cell * 4));
  }

  treeStrings(nodePath: string, property: string): string[] {
    return (
      this.bytes(join(SYSTEM_TREE, nodePath, property))
        ?.toString()
        .split('\0')
        .slice(0, -1) ?? []
    );
  }

  /** Most devices lack a given link, and on a small board an exception for each one adds up. */
  #linkTarget(link: string): string | undefined {
    return this.exists(link) ? orUndefined(() => readlinkSync(this.path(link))) : undefined;
  }
}
