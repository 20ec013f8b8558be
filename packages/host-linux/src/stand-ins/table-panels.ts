import type { BusFlag, BusFormat, Mode, SyncPolarity } from '@firstlight/core';

/** A parallel panel for which the kernel's `panel-simple` states a bus format. */
export interface TablePanel {
  readonly compatible: string;
  readonly busFormat: BusFormat;
  readonly busFlags: readonly BusFlag[];
  readonly modes: readonly Mode[];
}

/** The kernel whose table this is. An older one may lack an entry, and then binds nothing. */
export const TABLE_KERNEL = '6.12';

type Axis = [active: number, frontPorch: number, syncLen: number, backPorch: number];
/** The two characters are the active levels of hsync and vsync; "?" is unstated. */
type Timing = readonly [clockKHz: number, ...Axis, ...Axis, syncs: string];
type Row = readonly [compatible: string, format: BusFormat, flags: readonly BusFlag[], ...Timing[]];

const DE_HIGH = 'de-high';
const DE_LOW = 'de-low';
// Edges are those on which the panel samples.
const RISING = 'pixdata-sample-posedge';
const FALLING = 'pixdata-sample-negedge';
const SYNC_RISING = 'sync-sample-posedge';
const SYNC_FALLING = 'sync-sample-negedge';
const SHARP = 'sharp-signals';

// This says what the kernel will do, so it cannot come from whichever driver package is installed.
// prettier-ignore
const ROWS: readonly Row[] = [
  ['ampire,am-480272h3tmqw-t01h', 'RGB888_1X24', [], [9000, 480, 2, 41, 2, 272, 2, 10, 2, '++']],
  ['ampire,am-800480l1tmqw-t00h', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [33260, 800, 40, 128, 88, 480, 35, 2, 8, '--']],
  ['ampire,am800480r3tmqwa1h', 'RGB666_1X18', [], [33333, 800, 0, 255, 0, 480, 2, 45, 0, '++']],
  ['ampire,am800600p5tmqw-tb8h', 'RGB666_1X18', [DE_HIGH, FALLING, SYNC_FALLING], [39600, 800, 112, 1, 87, 600, 21, 1, 38, '--']],
  ['arm,rtsm-display', 'RGB888_1X24', [], [65000, 1024, 24, 136, 160, 768, 3, 6, 29, '--']],
  ['armadeus,st0700-adapt', 'RGB666_1X18', [DE_HIGH, FALLING], [33300, 800, 210, 10, 36, 480, 22, 10, 13, '--']],
  ['cct,cmt430b19n00', 'RGB888_1X24', [DE_HIGH, RISING], [9000, 480, 8, 4, 43, 272, 8, 4, 12, '--']],
  ['cdtech,s070pws19hp-fc21', 'RGB666_1X18', [DE_HIGH, FALLING], [51200, 1024, 160, 20, 140, 600, 12, 3, 20, '--']],
  ['cdtech,s070swv29hg-dc44', 'RGB666_1X18', [DE_HIGH, FALLING], [33300, 800, 210, 2, 44, 480, 22, 2, 21, '--']],
  ['dataimage,fg040346dsswbg04', 'RGB888_1X24', [DE_HIGH, FALLING], [9000, 480, 12, 21, 12, 272, 4, 8, 4, '??']],
  ['dataimage,scf0700c48ggu18', 'RGB888_1X24', [DE_HIGH, FALLING], [33260, 800, 40, 128, 88, 480, 10, 2, 33, '--']],
  ['edt,et035012dm6', 'RGB888_1X24', [DE_LOW, RISING], [6500, 320, 20, 30, 38, 240, 4, 4, 14, '--']],
  ['edt,etm0350g0dh6', 'RGB888_1X24', [DE_HIGH, RISING], [6520, 320, 20, 68, 0, 240, 4, 18, 0, '--']],
  ['edt,etm043080dh6gp', 'RGB666_1X18', [], [10870, 480, 8, 4, 41, 288, 2, 4, 10, '??']],
  ['edt,etm0430g0dh6', 'RGB666_1X18', [DE_HIGH, RISING], [9000, 480, 2, 41, 2, 272, 2, 10, 2, '--']],
  ['edt,et057090dhu', 'RGB666_1X18', [DE_HIGH, RISING], [25175, 640, 16, 30, 114, 480, 10, 3, 32, '--']],
  ['edt,et070080dh6', 'RGB666_1X18', [DE_HIGH, RISING], [33260, 800, 40, 128, 88, 480, 10, 2, 33, '--']],
  ['edt,etm0700g0dh6', 'RGB666_1X18', [DE_HIGH, RISING], [33260, 800, 40, 128, 88, 480, 10, 2, 33, '--']],
  ['edt,etm0700g0bdh6', 'RGB666_1X18', [DE_HIGH, FALLING], [33260, 800, 40, 128, 88, 480, 10, 2, 33, '--']],
  ['edt,etm0700g0edh6', 'RGB666_1X18', [DE_HIGH, FALLING], [33260, 800, 40, 128, 88, 480, 10, 2, 33, '--']],
  ['edt,etmv570g2dhu', 'RGB888_1X24', [DE_HIGH, RISING], [25175, 640, 0, 16, 144, 480, 10, 3, 35, '++']],
  ['eink,vb3300-kca', 'RGB888_1X24', [DE_HIGH, FALLING], [40000, 334, 1, 1, 1, 1405, 1, 1, 1, '--']],
  ['evervision,vgg804821', 'RGB888_1X24', [DE_HIGH, RISING], [33300, 800, 66, 67, 67, 480, 10, 11, 11, '++']],
  ['foxlink,fl500wvr00-a0t', 'RGB888_1X24', [], [32260, 800, 168, 64, 88, 480, 37, 2, 8, '??']],
  ['frida,frd350h54004', 'RGB888_1X24', [DE_HIGH, FALLING], [6000, 320, 44, 16, 20, 240, 2, 6, 2, '--'], [5400, 320, 56, 16, 40, 240, 2, 6, 2, '--']],
  ['giantplus,gpg482739qs5', 'RGB888_1X24', [], [9000, 480, 5, 1, 40, 272, 8, 1, 8, '??']],
  ['giantplus,gpm940b0', 'RGB888_3X8', [DE_HIGH, RISING], [27000, 320, 686, 1, 70, 240, 1, 1, 21, '--']],
  ['innolux,at043tn24', 'RGB888_1X24', [DE_HIGH, FALLING], [9000, 480, 2, 41, 2, 272, 2, 10, 2, '--']],
  ['innolux,at070tn92', 'RGB888_1X24', [], [33333, 800, 210, 20, 46, 480, 22, 10, 23, '??']],
  ['innolux,g070y2-t02', 'RGB888_1X24', [DE_HIGH, FALLING], [33333, 800, 210, 20, 46, 480, 22, 10, 23, '??']],
  ['lemaker,bl035-rgb-002', 'RGB888_1X24', [DE_LOW], [7000, 320, 20, 30, 38, 240, 4, 3, 15, '??']],
  ['logicpd,type28', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_RISING], [9107, 480, 3, 42, 2, 272, 2, 11, 3, '++']],
  ['logictechno,lt161010-2nhc', 'RGB666_1X18', [DE_HIGH, FALLING, SYNC_FALLING], [33300, 800, 210, 20, 46, 480, 22, 10, 23, '--']],
  ['logictechno,lt161010-2nhr', 'RGB666_1X18', [DE_HIGH, FALLING, SYNC_FALLING], [33300, 800, 210, 20, 46, 480, 22, 10, 23, '--']],
  ['logictechno,lttd800480070-l2rt', 'RGB888_1X24', [FALLING], [33000, 800, 112, 3, 85, 480, 38, 3, 29, '--']],
  ['logictechno,lttd800480070-l6wh-rt', 'RGB888_1X24', [FALLING], [33000, 800, 154, 3, 43, 480, 47, 3, 20, '--']],
  ['mitsubishi,aa084xe01', 'RGB565_1X16', [DE_HIGH, FALLING], [56234, 1024, 24, 63, 1, 768, 3, 6, 1, '++']],
  ['multi-inno,mi0700s4t-6', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [33000, 800, 210, 30, 16, 480, 22, 13, 10, '--']],
  ['multi-inno,mi0800ft-9', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [40000, 800, 210, 20, 26, 600, 12, 10, 13, '--']],
  ['nec,nl4827hc19-05b', 'RGB888_1X24', [FALLING], [10870, 480, 2, 41, 2, 272, 2, 4, 2, '--']],
  ['netron-dy,e231732', 'RGB666_1X18', [], [66000, 1024, 160, 70, 90, 600, 127, 20, 3, '??']],
  ['newhaven,nhd-4.3-480272ef-atxl', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [9000, 480, 2, 41, 2, 272, 2, 10, 2, '--']],
  ['okaya,rs800480t-7x0gp', 'RGB666_1X18', [], [30000, 800, 40, 48, 40, 480, 13, 3, 29, '??']],
  ['olimex,lcd-olinuxino-43-ts', 'RGB888_1X24', [], [9000, 480, 5, 30, 10, 272, 8, 5, 3, '??']],
  ['ontat,kd50g21-40nt-a1', 'RGB888_1X24', [DE_HIGH, FALLING], [30000, 800, 40, 48, 40, 480, 13, 3, 29, '--']],
  ['ontat,yx700wv03', 'RGB666_1X18', [], [29500, 800, 24, 72, 96, 480, 3, 10, 7, '--']],
  ['ortustech,com37h3m05dtc', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [22230, 480, 40, 10, 40, 640, 4, 2, 4, '--']],
  ['ortustech,com37h3m99dtc', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [22230, 480, 40, 10, 40, 640, 4, 2, 4, '--']],
  ['ortustech,com43h4m85ulc', 'RGB666_1X18', [DE_HIGH, FALLING], [25000, 480, 10, 10, 15, 800, 3, 3, 3, '??']],
  ['osddisplays,osd070t1718-19ts', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [33000, 800, 210, 30, 16, 480, 22, 13, 10, '--']],
  ['pda,91-00156-a0', 'RGB888_1X24', [], [33300, 800, 1, 64, 64, 480, 1, 23, 22, '??']],
  ['powertip,ph800480t013-idf02', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [24750, 800, 54, 2, 44, 480, 49, 2, 22, '--']],
  ['primeview,pm070wl4', 'RGB666_1X18', [DE_HIGH, RISING], [32000, 800, 42, 128, 86, 480, 10, 2, 33, '--']],
  ['qiaodian,qd43003c0-40', 'RGB888_1X24', [], [9000, 480, 8, 4, 39, 272, 4, 10, 2, '??']],
  ['qishenglong,gopher2b-lcd', 'RGB888_1X24', [DE_HIGH, FALLING], [10800, 480, 77, 41, 2, 272, 16, 10, 2, '--'], [10800, 480, 17, 41, 2, 272, 116, 10, 2, '--']],
  ['rocktech,rk043fn48h', 'RGB888_1X24', [], [9000, 480, 8, 1, 43, 272, 4, 10, 12, '--']],
  ['rocktech,rk070er9427', 'RGB666_1X18', [], [33300, 800, 210, 1, 46, 480, 22, 1, 23, '??']],
  ['sharp,lq035q7db03', 'RGB666_1X18', [], [5500, 240, 16, 7, 5, 320, 9, 1, 7, '??']],
  ['sharp,lq070y3dg3b', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [33260, 800, 64, 128, 64, 480, 8, 2, 35, '??']],
  ['sharp,ls020b1dd01d', 'RGB565_1X16', [DE_HIGH, RISING, SHARP], [3000, 240, 58, 1, 1, 160, 24, 10, 6, '+-'], [3000, 240, 8, 1, 1, 160, 24, 10, 6, '+-']],
  ['shelly,sca07010-bfn-lnn', 'RGB666_1X18', [], [33300, 800, 1, 64, 64, 480, 1, 23, 22, '??']],
  ['starry,kr070pe2t', 'RGB888_1X24', [DE_HIGH, RISING], [33000, 800, 209, 1, 45, 480, 22, 1, 22, '??']],
  ['startek,kd070wvfpa', 'RGB888_1X24', [DE_HIGH, FALLING, SYNC_FALLING], [27200, 800, 44, 2, 16, 480, 43, 2, 5, '--']],
  ['team-source-display,tst043015cmhx', 'RGB888_1X24', [DE_HIGH, FALLING], [9000, 480, 5, 1, 40, 272, 8, 1, 8, '--']],
  ['tfc,s9700rtwv43tr-01b', 'RGB888_1X24', [DE_HIGH, FALLING], [30000, 800, 39, 47, 39, 480, 13, 2, 29, '??']],
  ['ti,nspire-cx-lcd-panel', 'RGB888_1X24', [RISING], [10000, 320, 50, 6, 38, 240, 3, 1, 17, '--']],
  ['ti,nspire-classic-lcd-panel', 'Y8_1X8', [FALLING], [10000, 320, 6, 6, 6, 240, 0, 1, 0, '++']],
  ['urt,umsh-8596md-t', 'RGB666_1X18', [], [33260, 800, 41, 128, 88, 480, 10, 2, 33, '--']],
  ['urt,umsh-8596md-1t', 'RGB666_1X18', [], [33260, 800, 41, 128, 88, 480, 10, 2, 33, '--']],
  ['urt,umsh-8596md-7t', 'RGB666_1X18', [], [33260, 800, 41, 128, 88, 480, 10, 2, 33, '--']],
  ['urt,umsh-8596md-20t', 'RGB666_1X18', [], [33260, 800, 41, 128, 88, 480, 10, 2, 33, '--']],
  ['vxt,vl050-8048nt-c01', 'RGB888_1X24', [DE_HIGH, FALLING], [33333, 800, 210, 20, 46, 480, 22, 10, 23, '--']],
  ['winstar,wf35ltiacd', 'RGB888_1X24', [], [6410, 320, 20, 30, 38, 240, 4, 3, 15, '--']],
];

const LEVELS: Readonly<Record<string, SyncPolarity>> = { '+': 'high', '-': 'low' };

function modeOf(timing: Timing): Mode {
  const [clockKHz, hactive, hfrontPorch, hsyncLen, hbackPorch, ...vertical] = timing;
  const [vactive, vfrontPorch, vsyncLen, vbackPorch, syncs] = vertical;
  const [hsync, vsync] = [LEVELS[syncs.charAt(0)], LEVELS[syncs.charAt(1)]];
  return {
    clockKHz,
    ...{ hactive, hfrontPorch, hsyncLen, hbackPorch },
    ...{ vactive, vfrontPorch, vsyncLen, vbackPorch },
    ...(hsync && { hsync }),
    ...(vsync && { vsync }),
  };
}

function panelOf([compatible, busFormat, busFlags, ...timings]: Row): TablePanel {
  return { compatible, busFormat, busFlags, modes: timings.map(modeOf) };
}

export function tablePanels(): TablePanel[] {
  return ROWS.map(panelOf);
}

export function tablePanelOf(compatible: string | undefined): TablePanel | undefined {
  const row = ROWS.find(([name]) => name === compatible);
  return row && panelOf(row);
}
