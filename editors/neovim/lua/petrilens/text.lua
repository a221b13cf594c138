-- Numbers and tables as text.

local M = {}

---@param value petrilens.Real?
---@param digits? integer
---@return string
function M.number(value, digits)
  if type(value) ~= 'number' then
    return (tostring(value or ''):gsub('inf', '∞'))
  end
  return ('%.' .. (digits or 6) .. 'g'):format(value)
end

---How many nines follow the point, roughly. A probability near 1 is read by the digits after them.
---@param value petrilens.Real
---@return integer
local function nines(value)
  return type(value) == 'number' and value >= 0.999 and value < 1 and math.floor(-math.log10(1 - value)) or 0
end

---@param value petrilens.Real
---@param digits integer
---@param outward integer 1 rounds up, and -1 down
---@return string
local function directed(value, digits, outward)
  if type(value) ~= 'number' then
    return M.number(value)
  end
  local exponent = tonumber(('%.17e'):format(value):match('e(.*)')) or 0
  local unit = 10 ^ (exponent - digits + 1)
  local nearest = tonumber(M.number(value, digits)) or value
  -- Past 15 digits a step of one unit can be lost in the sum, so each candidate is read back.
  for _, candidate in ipairs({ nearest, nearest + outward * unit }) do
    local printed = M.number(candidate, digits)
    if ((tonumber(printed) or value) - value) * outward >= 0 then
      return printed
    end
  end
  return M.number(value, 17)
end

---Rounded outward, so that the printed interval holds the given one.
---@param low petrilens.Real
---@param high petrilens.Real
---@return string
function M.interval(low, high)
  local wanted = 16
  if type(low) == 'number' and type(high) == 'number' and low < high then
    local shared = math.floor(math.log10(math.max(math.abs(low), math.abs(high)) / (high - low)))
    wanted = math.max(shared + 2, 3)
  end
  local most = math.min(math.max(10, nines(low) + 6, nines(high) + 6), 16)
  local from = directed(low, math.min(math.max(wanted, nines(low) + 3), most), -1)
  local to = directed(high, math.min(math.max(wanted, nines(high) + 3), most), 1)
  return ('[%s, %s]'):format(from, to)
end

---What is known of a result's error. The `low` and `high` of an estimate can exclude the true value, and are left out.
---@param row petrilens.Row
---@return string
function M.guarantee(row)
  if row.guarantee == 'estimate' then
    return 'estimate, no error bound'
  end
  local range = row.low and row.high and M.interval(row.low, row.high) .. ' ' or ''
  if row.guarantee == 'confidence' then
    local level = M.number(100 * (row.confidence or 0), 12)
    return ('%s%s%% confidence%s'):format(range, level, range == '' and '' or ' interval')
  end
  return range .. (row.guarantee or '')
end

---@param content string
---@param most integer characters
---@return string
function M.clipped(content, most)
  content = content:gsub('%c', ' ')
  return vim.fn.strchars(content) > most and vim.fn.strcharpart(content, 0, most - 1) .. '…' or content
end

---@param uri string
---@return string
function M.file_name(uri)
  local name = vim.fs.basename(vim.uri_to_fname(uri)):gsub('%c', ' ')
  return name == '' and '[No Name]' or name
end

---Pads the cells so that the columns line up. The last cell of a row takes no room from the others.
---@param rows string[][]
---@return string[] lines
---@return integer[][] starts the byte at which each cell starts, from 0, and at which a further one would
function M.columns(rows)
  local widths = {} ---@type table<integer, integer>
  for _, row in ipairs(rows) do
    for column, cell in ipairs(row) do
      widths[column] = math.max(widths[column] or 0, column < #row and vim.api.nvim_strwidth(cell) or 0)
    end
  end
  local lines, starts = {}, {}
  for index, row in ipairs(rows) do
    local cells, own = {}, { 0 }
    for column, cell in ipairs(row) do
      cells[column] = cell .. (' '):rep((widths[column] or 0) - vim.api.nvim_strwidth(cell))
      own[column + 1] = (own[column] or 0) + #cells[column] + 2
    end
    lines[index], starts[index] = table.concat(cells, '  '), own
  end
  return lines, starts
end

return M
