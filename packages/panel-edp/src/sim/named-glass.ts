/** The waits of a panel that its model can check. */
export interface LimitsMs {
  readonly poweredOnToEnable?: number;
  readonly prepareToEnable?: number;
  readonly enable?: number;
  readonly disable?: number;
  readonly unprepare?: number;
}

type Glass = readonly [
  hactive: number,
  vactive: number,
  clocksMHz: readonly number[],
  bitsPerColor?: number,
  limitsMs?: LimitsMs,
];

/** What the model knows of the panels that a tree names. The figures were collected by Linux's contributors. */
// prettier-ignore
export const NAMED_GLASS: ReadonlyMap<string, Glass> = new Map<string, Glass>([
  ['auo,b101ean01', [1280, 800, [65, 72, 75], 6]],
  ['auo,b116xa01', [1366, 768, [69], 6, { enable: 50, unprepare: 500 }]],
  ['auo,b133htn01', [1920, 1080, [151], 6, { enable: 20, unprepare: 50 }]],
  ['auo,b133xtn01', [1366, 768, [70], 6]],
  ['boe,nv101wxmn51', [1280, 800, [72, 58], 8, { enable: 50, unprepare: 160 }]],
  ['boe,nv110wtm-n61', [2160, 1440, [208, 138], 8, { prepareToEnable: 80, enable: 50, unprepare: 500 }]],
  ['boe,nv133fhm-n61', [1920, 1080, [148], 6, { unprepare: 500 }]],
  ['boe,nv133fhm-n62', [1920, 1080, [148], 6, { unprepare: 500 }]],
  ['boe,nv140fhmn49', [1920, 1080, [148], 6, { enable: 50, unprepare: 160 }]],
  ['innolux,n116bca-ea1', [1366, 768, [76], 6, { enable: 80, disable: 50, unprepare: 500 }]],
  ['innolux,n116bge', [1366, 768, [73, 76, 80], 6]],
  ['innolux,n125hce-gn1', [1920, 1080, [162], 8]],
  ['innolux,p120zdg-bf1', [2160, 1440, [206], 8, { unprepare: 500 }]],
  ['kingdisplay,kd116n21-30nv-a010', [1366, 768, [81], 6]],
  ['lg,lp079qx1-sp0v', [1536, 2048, [200]]],
  ['lg,lp097qx1-spa1', [2048, 1536, [205]]],
  ['lg,lp120up1', [1920, 1280, [162], 8]],
  ['lg,lp129qe', [2560, 1700, [285], 8]],
  ['neweast,wjfh116008a', [1920, 1080, [138, 111], 6, { enable: 20, unprepare: 500 }]],
  ['samsung,lsn122dl01-c01', [2560, 1600, [272]]],
  ['samsung,ltn140at29-301', [1366, 768, [76], 6]],
  ['sharp,ld-d5116z01b', [1920, 1280, [168], 8]],
  ['sharp,lq123p1jx31', [2400, 1600, [253, 267], 8, { enable: 50, unprepare: 550 }]],
]);
