-- Comments and indentation, which need no server.

local M = {}

local LABELS = vim.split(
  'constants colorsets variables colorfunctions places transitions functions observers '
    .. 'discrete continuous stochastic immediate deterministic general scheduled',
  ' '
)

function M.set_options()
  vim.bo.commentstring = '// %s'
  vim.bo.comments = 's1:/*,mb:*,ex:*/,://@,://'
  vim.bo.suffixesadd = '.andl,.candl'
  vim.b.undo_ftplugin = 'setlocal commentstring< comments< suffixesadd<'
end

function M.set_indent()
  vim.bo.indentexpr = "v:lua.require'petrilens.editing'.indent(v:lnum)"
  vim.bo.indentkeys = '0{,0},0],0),<:>,!^F,o,O'
  vim.bo.shiftwidth = 2
  vim.bo.expandtab = true
  vim.b.undo_indent = 'setlocal indentexpr< indentkeys< shiftwidth< expandtab<'
end

---A line without its comments, the content of its strings, and outer spaces.
---@param line integer
---@return string
local function code(line)
  local text = vim.fn.getline(line) --[[@as string]]
  text = text:gsub('"[^"]*"', '""'):gsub('/%*.-%*/', ''):gsub('/[/*].*', '')
  return vim.trim(text)
end

---@param line integer
---@return boolean
local function continues_comment(line)
  local id = vim.fn.synID(line, 1, 0)
  return vim.fn.synIDattr(id, 'name') == 'petrilensComment'
    and vim.fn.match(vim.fn.getline(line), [[^/[/*]\|^\s*/[/*]]) < 0
end

---The last line with code before this one, or 0.
---@param line integer
---@return integer
local function previous(line)
  repeat
    line = vim.fn.prevnonblank(line - 1)
  until line == 0 or (code(line) ~= '' and not continues_comment(line))
  return line
end

---@param text string
---@return boolean
local function is_label(text)
  return vim.list_contains(LABELS, text:match('^(%a+)%s*:$'))
end

---@param line integer
---@return integer levels
local function net_level(line)
  local text, before = code(line), code(previous(line))
  if is_label(text) or text:find('^[{}]$') or text:find('^rewards%s*%[') or before == '' or before == '}' then
    return 0
  elseif before:find('{$') then
    local is_rewards = before:find('^rewards') or code(previous(previous(line))):find('^rewards')
    return is_rewards and 1 or 0
  end
  local is_finished = before:find(';$') or before:find('^[%w_]+%s*:$') or before:find('^valuesets')
  return is_finished and 1 or 2
end

---A property that goes on must not start in the first column.
---@param line integer
---@return integer levels
local function property_level(line)
  local start, depth = previous(line), 0
  local last = code(start)
  while start > 0 do
    local text = code(start)
    depth = depth + #text:gsub('[^[({]', '') - #text:gsub('[^%])}]', '')
    if vim.fn.indent(start) == 0 then
      break
    end
    start = previous(start)
  end
  if code(line):find('^[%])}]') and depth <= 1 then
    return 0
  end
  return (depth > 0 or last:find('[-+*/&|>:]$') or code(line):find('^[-+*/&|]')) and 1 or 0
end

---@param line integer
---@return integer
function M.indent(line)
  if continues_comment(line) then
    return -1
  end
  return (vim.bo.filetype == 'andl' and net_level or property_level)(line) * vim.fn.shiftwidth()
end

return M
