import type { Result } from './race.ts';

const MB = 1e6;
const CHART = { width: 760, labels: 150, values: 60, row: 22, title: 36 };

function byJob(results: Result[]): Map<string, Result[]> {
  return Map.groupBy(
    results,
    ({ job, workload }) => `${job === 'backup' ? 'Back up' : 'Restore'} ${workload}`,
  );
}

/** In Markdown. The last column is each contender's time over topickeep's. */
export function resultsTable(results: Result[]): string {
  const rows = [...byJob(results)].flatMap(([job, own]) =>
    own.map((one, index) => [
      index === 0 ? job : '',
      one.contender,
      one.seconds.toFixed(1),
      one.cpuSeconds.toFixed(1),
      Math.round(one.peakBytes / MB),
      one.job === 'backup' && one.archiveBytes > 0 ? Math.round(one.archiveBytes / MB) : '',
      one.storeRequests,
      `${(one.seconds / (own[0]?.seconds ?? NaN)).toFixed(2)}x`,
    ]),
  );
  const titles = [
    'Job',
    'Contender',
    'Wall s',
    'CPU s',
    'Peak MB',
    'Archive MB',
    'Store requests',
    'Time',
  ];
  return [titles, titles.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |\n`)
    .join('');
}

/** Wall times as bars, each job on its own scale. */
export function resultsChart(results: Result[]): string {
  const { width, labels, values, row, title } = CHART;
  const parts: string[] = [];
  let y = 0;
  for (const [job, own] of byJob(results)) {
    parts.push(`<text x="10" y="${(y += title) - 8}" font-weight="bold">${job}</text>`);
    const scale = (width - labels - values) / Math.max(...own.map(({ seconds }) => seconds));
    for (const [index, { contender, seconds }] of own.entries()) {
      const length = Math.round(seconds * scale);
      parts.push(
        `<text x="10" y="${y + 14}">${contender}</text>`,
        `<rect x="${labels}" y="${y + 2}" width="${length}" height="16" fill="${index === 0 ? '#1a7f37' : '#afb8c1'}"/>`,
        `<text x="${labels + length + 6}" y="${y + 14}">${seconds.toFixed(1)} s</text>`,
      );
      y += row;
    }
  }
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${width}" height="${y + 12}" font-family="sans-serif" font-size="13"`;
  return [
    `<svg ${frame}>`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...parts,
    '</svg>\n',
  ].join('\n');
}
