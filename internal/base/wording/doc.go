// Package wording helps to write messages: counts, sizes, suggestions for a misspelt word, and
// errors that belong to a kind without repeating its text.
package wording
