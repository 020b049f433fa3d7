/** The wording of what an import finds. None of it quotes a row. */
import type { Finding } from '@topickeep/contracts';
import { finding } from '@topickeep/layout/findings';
import { counted } from '@topickeep/runtime';
import { describeFeed, type Feed } from '../feeds/feed.ts';
import type { Column } from '../sql/database.ts';

function rowsOf(count: number, feed: Feed): string {
  return `${counted(count, 'row')} of ${describeFeed(feed)}`;
}

export function nullRows(feed: Feed, count: number, columns: Column[]): Finding {
  const names = columns.map(({ name }) => `"${name}"`).join(' or ');
  return finding('damage', 'null-rows', {
    topic: feed.topic,
    message: `${rowsOf(count, feed)} cannot be imported, for a null in ${names}`,
    nextStep: 'Give them a new value there, or import a --query that fills it in with COALESCE.',
  });
}

export function missedRows(feed: Feed, count: number): Finding {
  return finding('damage', 'missed-rows', {
    topic: feed.topic,
    message: `At least ${rowsOf(count, feed)} appeared below the position of topic ${feed.topic}, and will not be imported`,
    nextStep:
      'A slow transaction, a backdated row or a wider query does this. Import into a new topic, and for the first cause with a longer --delay.',
  });
}

export function futureRows(feed: Feed, count: number): Finding {
  return finding('damage', 'future-rows', {
    topic: feed.topic,
    message: `${rowsOf(count, feed)} must wait, for a timestamp that is ahead of the database's clock`,
    nextStep:
      'They are imported when their time has come. If the column has no time zone, check --from-timezone.',
  });
}

export function heldRows(feed: Feed, count: number): Finding {
  return finding('damage', 'open-transaction', {
    topic: feed.topic,
    message: `${rowsOf(count, feed)} must wait for an open transaction, which may yet commit rows before them`,
    nextStep: 'Run the import again when that transaction has ended.',
  });
}

export function waitingRows(feed: Feed, count: number): Finding {
  return finding('note', 'waiting-rows', {
    topic: feed.topic,
    message: `${rowsOf(count, feed)} must wait for a later import, being newer than this one or than --delay`,
  });
}

export function mayRepeat(feed: Feed): Finding {
  return finding('warning', 'may-repeat', {
    topic: feed.topic,
    message: `Topic ${feed.topic} no longer shows exactly which rows it was last given, so its consumers may get some rows twice`,
    nextStep:
      'No row is lost. Kafka deleted records before an import had noted them, or the key, the columns or those rows changed.',
  });
}

export function strayRecords(feed: Feed): Finding {
  return finding('warning', 'may-repeat', {
    topic: feed.topic,
    message: `Topic ${feed.topic} was recreated while an import wrote to it, so its first records come again`,
    nextStep:
      'No row is lost. To be rid of the repeats, stop the import before you delete the topic.',
  });
}

export function positionAhead(feed: Feed): Finding {
  return finding('warning', 'position-ahead', {
    topic: feed.topic,
    message: `The greatest id of ${describeFeed(feed)} is below the position of topic ${feed.topic}`,
    nextStep:
      'That is harmless if the newest rows were deleted. If their ids are used again, import into a new topic.',
  });
}

export function rowReplaced(feed: Feed): Finding {
  return finding('warning', 'row-replaced', {
    topic: feed.topic,
    message: `Most of the rows that were sampled from ${describeFeed(feed)} have changed since they were imported`,
    nextStep:
      'That is harmless if they were updated. If the table was emptied and refilled, import into a new topic.',
  });
}

export function startedOver(feed: Feed): Finding {
  return finding('warning', 'started-over', {
    topic: feed.topic,
    message: `The position of topic ${feed.topic} was not one in ${describeFeed(feed)} as it is now, so every row is appended`,
  });
}

export function finishedPass(feed: Feed): Finding {
  return finding('note', 'finished-pass', {
    topic: feed.topic,
    message: `This run finished a pass over ${describeFeed(feed)} that another had begun, so changes since then among the earlier rows wait for the next run`,
  });
}

export function tableGone(feed: Feed): Finding {
  return finding('warning', 'table-gone', {
    topic: feed.topic,
    message: `Table ${feed.name} is gone from the database. Topic ${feed.topic} stays as it is`,
  });
}
