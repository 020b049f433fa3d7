import { killsAmongTies, killsUnderLoad, moreRivals, rivals } from './support/import-kills.ts';
import { moreLateRows, rowsLeftOut, slowTransactions } from './support/import-rows.ts';
import { chosenTables, moreChosenTables } from './support/import-tables.ts';
import { changedTopics, moreChangedTopics, restoredTopics } from './support/import-topics.ts';
import { BY_ID, BY_TIME, usePostgres } from './support/import-trial.ts';

usePostgres();

killsUnderLoad(1, 5);
killsAmongTies([['a timestamp and no key', '', [...BY_TIME, '--key-column', 'id']]]);
restoredTopics([['ids', 'id', BY_ID]]);
slowTransactions([['ids', BY_ID]]);
rivals();
changedTopics();
rowsLeftOut();
chosenTables();

if (process.env.TOPICKEEP_TEST_ALL) {
  for (const seed of [2, 3]) killsUnderLoad(seed, 20);
  killsAmongTies([
    ['a timestamp and a key of numbers', 'id', BY_TIME],
    ['a timestamp and a text key', 'note', BY_TIME],
    ['the whole table with a key', 'id', []],
    ['the whole table without a key', '', []],
  ]);
  restoredTopics([['equal timestamps and a text key', 'note', BY_TIME]]);
  slowTransactions([['timestamps', BY_TIME]]);
  moreRivals();
  moreChangedTopics();
  moreLateRows();
  moreChosenTables();
}
