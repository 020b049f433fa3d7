export { runPlainRestorer, type PlainRestorerOptions } from './plain-restorer.ts';
export { restoreWork, type RestorerContext } from './restore-work.ts';
