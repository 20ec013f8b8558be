// The driver of a made-up DSI chip with a cable. Where $WITNESS names a folder, it lists its hooks in the file "hooks"
// there, and a hook first runs and removes the shell script of its name.
import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, renameSync } from 'node:fs';

const folder = process.env.WITNESS;
const [GET_POWER_MODE, SLEEP_IN, SLEEP_OUT, DISPLAY_OFF, DISPLAY_ON] = [0x0a, 0x10, 0x11, 0x28, 0x29];

const mode = (clockKHz, hactive, vactive) => ({
  ...{ clockKHz, hactive, hfrontPorch: 16, hsyncLen: 96, hbackPorch: 48 },
  ...{ vactive, vfrontPorch: 10, vsyncLen: 2, vbackPorch: 33 },
});

function note(line) {
  if (folder) appendFileSync(`${folder}/hooks`, `${line}\n`);
}

async function witness(hook, work) {
  note(hook);
  if (folder && existsSync(`${folder}/${hook}`)) {
    renameSync(`${folder}/${hook}`, `${folder}/script`);
    spawnSync('sh', [`${folder}/script`]);
  }
  try {
    await work();
  } catch (error) {
    note(`${hook}-failed`);
    throw error;
  }
}

export default class Witness {
  static needs = { dsi: 'dsi', power: 'gpio:power', unplugged: 'gpio:unplugged' };

  preEnablePrevFirst = true;
  #handles;
  #powerMode = null;
  #stopWatching;

  constructor(handles) {
    this.#handles = handles;
  }

  async probe() {
    const { dsi, power, unplugged } = this.#handles;
    note('probe');
    await power.output(0);
    await unplugged.input();
    await dsi.attach({ lanes: 2, format: 'RGB888', flags: ['video', 'burst'] });
  }

  async detect() {
    return (await this.#handles.unplugged.get()) ? 'disconnected' : 'connected';
  }

  hpdEnable(announce) {
    this.#stopWatching = this.#handles.unplugged.watch((level) =>
      announce(level ? 'disconnected' : 'connected'),
    );
  }

  hpdDisable() {
    this.#stopWatching();
  }

  modes() {
    return [mode(25_175, 640, 480), mode(21_360, 640, 400)];
  }

  preEnable() {
    const { dsi, power } = this.#handles;
    return witness('preEnable', async () => {
      [this.#powerMode] = await dsi.dcsRead(GET_POWER_MODE, 1);
      await dsi.dcsWrite(SLEEP_OUT);
      await power.set(1);
    });
  }

  enable() {
    return witness('enable', () => this.#handles.dsi.dcsWrite(DISPLAY_ON));
  }

  disable() {
    return witness('disable', () => this.#handles.dsi.dcsWrite(DISPLAY_OFF));
  }

  postDisable() {
    const { dsi, power } = this.#handles;
    return witness('postDisable', () => dsi.dcsWrite(SLEEP_IN).finally(() => power.set(0)));
  }

  status() {
    return { powerMode: this.#powerMode };
  }
}
