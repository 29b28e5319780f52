import { idAt, load, times } from '../support/store.js'

export const COUNT = 3000

/** Gives `ada` more posts than one script deletes. She is also the editor of 500 by `bob`. */
export async function fillBlog(blog) {
  await blog.users.insertMany([{ id: 'ada' }, { id: 'bob' }])
  await load(
    blog.posts,
    times(COUNT + 500, (i) =>
      i < COUNT ? { id: idAt(i), author: 'ada' } : { author: 'bob', editor: 'ada' },
    ),
  )
  await load(
    blog.comments,
    times(500, (i) => ({ post: idAt(i) })),
  )
  return blog
}
