import { DeviceTree, parseDts } from '@firstlight/devicetree';
import type { BoardPlan, DeviceManifest, DriverPackage } from '../src/index.js';
import { CATALOGUE } from '../src/plan/loader/catalogue.js';
import { DriverSet } from '../src/plan/loader/drivers.js';
import { planBoard } from '../src/plan/plan.js';

export function fakePackage(name: string, devices: readonly DeviceManifest[], api = 1): DriverPackage {
  const refuse = () => Promise.reject(new Error(`${name} was imported`));
  return {
    name,
    version: '1.0.0',
    directory: `/${name}`,
    manifest: { api, devices },
    load: refuse,
    loadModel: refuse,
  };
}

export function nodeWith(...compatible: string[]) {
  const node = new DeviceTree().root.addChild('chip');
  node.setProperty('compatible', compatible);
  return node;
}

/** All our own drivers, as if installed, and any others. */
export function installed(...others: DriverPackage[]) {
  const ours = Object.entries(CATALOGUE).map(([name, devices]) => fakePackage(name, devices));
  return new DriverSet([...ours, ...others]);
}

/** An endpoint labelled `label` that points at `remote`. */
export function endpoint(label: string, remote?: string, index?: number) {
  const reg = index === undefined ? '' : `reg = <${index}>;`;
  const link = remote === undefined ? '' : `remote-endpoint = <&${remote}>;`;
  return `${label}: endpoint${index === undefined ? '' : `@${index.toString(16)}`} { ${reg} ${link} };`;
}

/** The ports of a device, from their numbers to their endpoints. */
export function ports(endpoints: Record<number, string>) {
  const each = Object.entries(endpoints).map(([port, body]) => `port@${port} { reg = <${port}>; ${body} };`);
  return `ports { ${each.join(' ')} };`;
}

export function port(label: string, remote?: string) {
  return `port { ${endpoint(label, remote)} };`;
}

/** A device whose input `NAME_in` points at `from`, and whose output `NAME_out` points at `to`. */
export function bridge(name: string, compatible: string, from?: string, to?: string, properties = '') {
  const graph = ports({ 0: endpoint(`${name}_in`, from), 1: endpoint(`${name}_out`, to) });
  return `${name}: ${name} { compatible = "${compatible}"; ${properties} ${graph} };`;
}

export function sink(name: string, compatible: string, from?: string, properties = '') {
  return `${name}: ${name} { compatible = "${compatible}"; ${properties} ${port(`${name}_in`, from)} };`;
}

/** A small SoC, with `top` added to its root node and `rest` after it. */
export function board(top: string, rest = '') {
  const bus = '#address-cells = <1>; #size-cells = <0>;';
  const source = `/dts-v1/;
/ {
  model = "Test board"; compatible = "acme,board", "acme,soc9"; #address-cells = <1>; #size-cells = <1>;
  soc: soc {
    compatible = "simple-bus"; #address-cells = <1>; #size-cells = <1>; ranges;
    gpio: gpio@1000 { reg = <0x1000 0x100>; gpio-controller; #gpio-cells = <2>; };
    i2c: i2c@2000 { reg = <0x2000 0x100>; ${bus} };
    spi: spi@3000 { reg = <0x3000 0x100>; ${bus} };
    pwm: pwm@4000 { reg = <0x4000 0x100>; #pwm-cells = <3>; };
    lcdc: display@5000 { compatible = "acme,soc9-lcdc"; reg = <0x5000 0x100>; };
    lcdc2: display@6000 { compatible = "acme,soc9-lcdc"; reg = <0x6000 0x100>; };
    dsi: dsi@7000 { compatible = "acme,soc9-dsi"; reg = <0x7000 0x100>; ${bus} };
    csi: csi@8000 { compatible = "acme,soc9-csi"; reg = <0x8000 0x100>; };
    i2s: i2s@9000 { compatible = "acme,soc9-i2s"; reg = <0x9000 0x100>; };
  };
${top}
};
${rest}
`;
  return { source, tree: parseDts(source, { file: 'board.dts' }) };
}

export function plan(top: string, rest = '', drivers = installed()) {
  return planBoard(board(top, rest).tree, drivers);
}

/** Has a block of the SoC put out `BLOCK_out`. */
export function feed(block: string, remote?: string) {
  return `&${block} { ${port(`${block}_out`, remote)} };`;
}

/** Such as "DVI-D-1 display@5000 > encoder > dvi", with "> ?" where the sink is missing. */
export function outline({ outputs }: BoardPlan) {
  return outputs.map(({ id, source, chain, sink }) => {
    const names = [source?.name ?? '?', ...chain.map(({ node }) => node.name), ...(sink ? [] : ['?'])];
    return `${id} ${names.join(' > ')}`;
  });
}

/** Such as "error no-driver /panel" for the outputs, and "board warning not-connected /panel" for the rest. */
export function findings({ outputs, problems }: BoardPlan) {
  const brief = ({ severity = 'error', code, node }: BoardPlan['problems'][number]) =>
    `${severity} ${code} ${node}`;
  return [
    ...outputs.flatMap((output) => output.problems.map(brief)),
    ...problems.map((one) => `board ${brief(one)}`),
  ];
}
