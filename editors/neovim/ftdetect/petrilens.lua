-- The file types of nets and of properties.

local extension = {}
for filetype, endings in pairs({ andl = { 'andl', 'candl' }, csrl = { 'csrl', 'csl', 'ctl', 'ltl' } }) do
  for _, ending in ipairs(endings) do
    extension[ending] = filetype
    extension[ending:upper()] = filetype
  end
end
vim.filetype.add({ extension = extension })
